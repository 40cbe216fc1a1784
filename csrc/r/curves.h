/* survPresmooth's curves for a batch of resamples, as amendments to lanes/batch.h. */

/* Row k of a sorted resample takes the risk set of row k of the original sample.
 * rank_hazard[k] sums 1 / at risk over the first k original rows. */
static void use_original_risk_sets(const ps_marginal_task *task, batch *b) {
    for (size_t lane = 0; lane < LANES; lane++) {
        const double *rank = task->rank_hazard;
        for (size_t j = 0; j < task->active; j++) {
            int32_t events = (int32_t)LANE(b->events[j], lane);
            int32_t rows = events + (int32_t)LANE(b->censored[j], lane);
            LANE(b->event_hazard[j], lane) = rank[events] - rank[0];
            LANE(b->unit_hazard[j], lane) = rank[rows] - rank[0];
            rank += rows;
        }
    }
}

/* The density's running product leaves out the first row's factor, 1 - p / n. */
static void skip_first_factor(const ps_marginal_task *task, batch *b, int presmoothed) {
    vec first = splat(0);
    for (size_t lane = 0; lane < LANES; lane++) {
        size_t j = 0;
        while (j < task->active && LANE(b->unit_hazard[j], lane) == 0) j++;
        if (j == task->active) continue;
        double p = presmoothed ? LANE(b->probability[j], lane) : LANE(b->events[j], lane) > 0;
        LANE(first, lane) = p / (double)task->rows;
    }
    vec scale = 1 / (1 - first), excess = (scale - 1) * first;
    for (size_t j = 1; j <= task->active; j++)
        b->level[j] = at_least(b->level[j] * scale - excess, splat(0));
}
