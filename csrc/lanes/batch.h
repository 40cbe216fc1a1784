/* A batch of marginal resamples, one in each lane, and the curves that it gives. */

typedef struct {
    vec *events, *censored;
    vec *event_hazard; /* the jump of H at a node if rows keep their indicators */
    vec *unit_hazard;  /* and if every row there were an event */

    /* Each row takes its own factor 1 - p / at risk in S. A node has as many slots as its fullest
     * lane has rows, and a lane's share is 1 / at risk, or 0 in the slots it does not fill. */
    size_t slots;
    int32_t *slot_node;
    vec *slot_share;

    vec *probability, *spare;
    vec *level; /* level[j] is the curve before node j */
    vec *moments, *values;
    double *lane_events, *lane_censored, *coefficients, *logistic_scratch;
} batch;

static int is_product(const ps_marginal_task *task) {
    return task->curve == PS_DISTRIBUTION || task->curve == PS_R_DISTRIBUTION;
}

/* Points each lane at its counts. Lanes past the last resample repeat it, and are ignored. */
static void find_lanes(const ps_marginal_task *task, const int32_t *counts, size_t first,
                       size_t resamples, const int32_t *lanes[LANES]) {
    size_t stride = (task->delayed_entry ? 3 : 2) * task->nodes;
    for (size_t lane = 0; lane < LANES; lane++)
        lanes[lane] = counts + stride * (first + lane < resamples ? first + lane : resamples - 1);
}

static int32_t slots_of_node(const ps_marginal_task *task, const int32_t *lanes[LANES], size_t j) {
    int32_t most = 1;
    for (size_t lane = 0; lane < LANES; lane++) {
        int32_t rows = lanes[lane][PS_EVENTS * task->nodes + j] + lanes[lane][j];
        most = rows > most ? rows : most;
    }
    return most;
}

PS_INLINE vec gather(const int32_t *lanes[LANES], size_t index) {
    vec v = splat(0);
    for (size_t lane = 0; lane < LANES; lane++) LANE(v, lane) = lanes[lane][index];
    return v;
}

/* Everything about the resamples that no bandwidth changes. */
static void load_batch(const ps_marginal_task *task, const int32_t *lanes[LANES], batch *b) {
    size_t nodes = task->nodes;
    for (size_t j = 0; j < nodes; j++) {
        b->events[j] = gather(lanes, PS_EVENTS * nodes + j);
        b->censored[j] = gather(lanes, PS_CENSORED * nodes + j);
    }
    vec at_risk = splat(task->delayed_entry ? 0 : (double)task->rows), share = splat(0);
    b->slots = 0;
    for (size_t j = 0; j < task->active; j++) {
        vec rows = b->events[j] + b->censored[j];
        if (task->delayed_entry) at_risk += gather(lanes, PS_ENTERED * nodes + j);
        if (j == 0 || task->time[j] != task->time[j - 1]) share = 1 / at_least(at_risk, splat(1));
        b->event_hazard[j] = b->events[j] * share;
        b->unit_hazard[j] = rows * share;
        for (int32_t k = 0, slots = is_product(task) ? slots_of_node(task, lanes, j) : 0; k < slots;
             k++) {
            b->slot_node[b->slots] = (int32_t)j;
            b->slot_share[b->slots++] =
                if_less(splat(k), rows, 1 / at_least(at_risk - (double)k, splat(1)), splat(0));
        }
        at_risk -= rows;
    }
}

/* Kaplan-Meier or Nelson-Aalen. */
static void classical_curve(const ps_marginal_task *task, batch *b) {
    double product = is_product(task);
    for (size_t j = 0; j < task->active; j++)
        b->level[j + 1] = b->level[j] + b->event_hazard[j] * (1 - product * b->level[j]);
}

static void presmoothed_curve(const ps_marginal_task *task, batch *b) {
    const vec *probability = b->probability;
    vec *restrict level = b->level + 1;
    if (is_product(task)) {
        vec survival = splat(1);
        for (size_t slot = 0; slot < b->slots; slot++) {
            survival *= 1 - probability[b->slot_node[slot]] * b->slot_share[slot];
            level[b->slot_node[slot]] = 1 - survival;
        }
    } else {
        vec hazard = splat(0);
        for (size_t j = 0; j < task->active; j++)
            level[j] = hazard += probability[j] * b->unit_hazard[j];
    }
}

static void kernel_probability(const ps_marginal_task *task, batch *b, size_t k) {
    const int32_t *first = task->neighbours + 2 * k * task->nodes;
    ps_neighbours windows = {task->time, task->bandwidth[k], first, first + task->nodes};
    kernel_sums(task->power, &windows, task->active, b->events, b->censored, b->probability,
                b->spare);
    /* A node that a lane has drawn weighs 1 in its own window. Other nodes do not matter. */
    for (size_t j = 0; j < task->active; j++)
        b->probability[j] /= at_least(b->probability[j] + b->spare[j], splat(0.5));
}

static void logistic_probability(const ps_marginal_task *task, batch *b, ps_cancel cancel) {
    ps_logistic_data data = {task->nodes, task->terms, task->design, b->lane_events,
                             b->lane_censored};
    for (size_t lane = 0; lane < LANES; lane++) {
        for (size_t j = 0; j < task->nodes; j++) {
            b->lane_events[j] = LANE(b->events[j], lane);
            b->lane_censored[j] = LANE(b->censored[j], lane);
        }
        memcpy(b->coefficients, task->start, task->terms * sizeof(double));
        /* A separated resample does not converge, but its fitted values do. */
        ps_logistic_fit(&data, PS_REFIT_TOLERANCE, b->coefficients, b->logistic_scratch, cancel);
        for (size_t j = 0; j < task->active; j++)
            LANE(b->probability[j], lane) =
                ps_expit(ps_dot(task->terms, task->design + j * task->terms, b->coefficients));
    }
}
