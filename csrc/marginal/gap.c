#include "gap.h"

enum { RUNS_PER_BANDWIDTH = 6, FEWEST_RUNS = 24, FINEST_RUNS = 4096 };

/* A run ends when about this share of its risk set has left, so that sparse tails stay resolved.
 * Runs also shorten toward the first time, as the pilot hazard's window does. */
static const double MOST_RISE = 0.3;

/* The pilot hazard's bandwidth, as a share of the one under judgement. A wider pilot hides the bias
 * where the hazard bends, and a narrower one mistakes noise for bias. tests/kernel/marginal/test_tail.py
 * holds the default both to its bound and to its gain. */
static const double PILOT_SHARE = 1.0 / 3;

/* Where the censorings happen to fall moves the forecast, so only a bias beyond this many of its
 * standard deviations counts. See `test_chance_in_the_censorings_is_no_bias`. */
static const double CHANCE = 2;

static size_t gather_runs(const ps_risk_table *table, double bandwidth, ps_run *runs) {
    double total = 0, start = 0;
    for (size_t j = 0; j < table->nodes; j++) total += table->rows[j];
    double heaviest = total / FEWEST_RUNS, lightest = total / FINEST_RUNS;
    double widest = bandwidth / RUNS_PER_BANDWIDTH, longest_step = PILOT_SHARE * bandwidth;
    /* The first time stands for a step as long as the second's. */
    double before = table->nodes > 1 ? 2 * table->time[0] - table->time[1] : -INFINITY;

    size_t count = 0;
    ps_run run = {0};
    for (size_t j = 0; j < table->nodes; j++) {
        double time = table->time[j], rows = table->rows[j], joined = run.rows + rows;
        int is_wide = time - start > widest || time - start > start - table->time[0];
        int is_full = joined > heaviest || run.rise > MOST_RISE || (is_wide && joined > lightest);
        if (j == 0 || (is_full && count + 1 < PS_MOST_RUNS)) {
            if (j) runs[count++] = run;
            run = (ps_run){0};
            start = time;
        }
        run.time = time;
        run.at_risk = table->at_risk[j];
        run.centre += rows * time;
        run.events += table->events[j];
        run.rows += rows;
        run.squares += table->squares[j];
        run.rise += rows / table->at_risk[j];
        /* Time at risk counts where its step ends, so only the part within the pilot's reach. */
        double step = time - before < longest_step ? time - before : longest_step;
        run.exposure += table->at_risk[j] * step;
        before = time;
    }
    runs[count++] = run;
    for (size_t k = 0; k < count; k++)
        runs[k].centre = fmin(runs[k].centre / runs[k].rows, runs[k].time);
    return count;
}

/* For |u| <= 1. */
static inline double height(int power, double u) {
    double base = 1 - u * u;
    return base * (power > 1 ? base : 1) * (power > 2 ? base : 1);
}

/* Moves [first, past) to the runs within a bandwidth of run j. */
static inline void slide(const ps_run *runs, size_t count, size_t j, double bandwidth,
                         size_t *first, size_t *past) {
    while (*first < j && runs[j].centre - runs[*first].centre >= bandwidth) ++*first;
    while (*past < count && runs[*past].centre - runs[j].centre < bandwidth) ++*past;
}

size_t ps_presmoothing_gap(const ps_risk_table *table, int power, double bandwidth, ps_run *runs) {
    size_t count = gather_runs(table, bandwidth, runs);
    double inverse = ps_inverse(bandwidth), gap = 0, variance = 0;
    double classical = 0, classical_variance = 0;

    for (size_t j = 0, first = 0, past = 0; j < count; j++) {
        slide(runs, count, j, bandwidth, &first, &past);
        double events = 0, total = 0;
        for (size_t k = first; k < past; k++) {
            double weight = height(power, (runs[k].centre - runs[j].centre) * inverse);
            events += weight * runs[k].events;
            total += weight * runs[k].rows;
        }
        ps_run *run = runs + j;
        double p = events / total, share = run->rise / run->rows;
        run->total = total;
        run->spread = run->squares * p * (1 - p);
        run->gap = gap += p * run->rise - run->events * share;
        run->classical = classical += run->events * share;
        run->classical_variance = classical_variance +=
            run->events / run->rows * run->squares * share * share;
    }

    /* A run's influence is what one more event in it would add to the gap so far. Each step changes
     * it only within the window, and the variance is the sum of spread * influence^2. */
    for (size_t j = 0, first = 0, past = 0; j < count; j++) {
        slide(runs, count, j, bandwidth, &first, &past);
        double scale = runs[j].rise / runs[j].total, own = runs[j].rise / runs[j].rows;
        double change = 0;
        for (size_t k = first; k < past; k++) {
            double step = scale * height(power, (runs[k].centre - runs[j].centre) * inverse);
            step -= k == j ? own : 0;
            change += runs[k].spread * step * (2 * runs[k].influence + step);
            runs[k].influence += step;
        }
        variance += change;
        runs[j].variance = variance > 0 ? variance : 0;
    }
    return count;
}

/* Each run's events under the pilot hazard, which is smoothed events over smoothed exposure. Its
 * window narrows to nothing at the first time, where hazards are often steep or have an atom. */
static void expect_events(ps_run *runs, size_t count, int power, double widest) {
    for (size_t j = 0, first = 0, past = 0; j < count; j++) {
        double elapsed = runs[j].centre - runs[0].centre;
        double pilot = elapsed < widest ? elapsed : widest, inverse = ps_inverse(pilot);
        slide(runs, count, j, pilot, &first, &past);
        double events = 0, exposure = 0;
        for (size_t k = first; k < past; k++) {
            double weight = height(power, (runs[k].centre - runs[j].centre) * inverse);
            events += weight * runs[k].events;
            exposure += weight * runs[k].exposure;
        }
        ps_run *run = runs + j;
        run->expected = exposure > 0 ? events * (run->exposure / exposure) : run->events;
        run->exits = run->rows - run->events + run->expected;
        run->spread = run->expected * run->squares / run->rows;
        run->censored_spread = (run->rows - run->events) * run->squares / run->rows;
    }
}

ps_forecast ps_presmoothing_forecast(const ps_risk_table *table, int power, double bandwidth,
                                     double limit, ps_run *runs, double *weights) {
    size_t count = gather_runs(table, bandwidth, runs);
    expect_events(runs, count, power, PILOT_SHARE * bandwidth);
    double most_at_risk = 0;
    for (size_t j = 0; j < count; j++)
        if (runs[j].rows / runs[j].rise > most_at_risk) most_at_risk = runs[j].rows / runs[j].rise;

    double inverse = ps_inverse(bandwidth), spare = 1 / (most_at_risk * most_at_risk);
    double bias = 0, noise = 0, variance = 0, classical_variance = 0, classical = 0;
    double worst = 0, summed_bias = 0, summed_variance = 0;
    for (size_t j = 0, first = 0, past = 0; j < count && worst <= limit; j++) {
        slide(runs, count, j, bandwidth, &first, &past);
        double expected = 0, exits = 0;
        for (size_t k = first; k < past; k++) {
            weights[k] = height(power, (runs[k].centre - runs[j].centre) * inverse);
            expected += weights[k] * runs[k].expected;
            exits += weights[k] * runs[k].exits;
        }
        const ps_run *run = runs + j;
        double p = expected / exits, share = run->rise / run->rows;
        bias += share * (p * run->exits - run->expected);
        classical_variance += share * share * run->spread;

        /* One more exit moves the curve as it counts in its neighbours' p and not as itself: by
         * 1 - p of that if it is an event, besides its classical jump, and by -p if it is not. */
        double scale = share * run->exits / exits;
        for (size_t k = first; k < past; k++) {
            double own = k == j ? share : 0, moved = scale * weights[k] - own;
            double step = (1 - p) * moved + own, censored_step = -p * moved;
            ps_run *other = runs + k;
            variance += other->spread * step * (2 * other->influence + step);
            noise += other->censored_spread * censored_step *
                     (2 * other->censored_influence + censored_step);
            other->influence += step;
            other->censored_influence += censored_step;
        }
        double excess = bias * bias - CHANCE * CHANCE * noise;
        double error = (excess > 0 ? excess : 0) + variance;
        double ratio = (error + spare) / (classical_variance + spare);
        if (ratio > worst) worst = ratio;

        classical += share * run->events;
        double length = j + 1 < count ? runs[j + 1].time - run->time : 0;
        double to_survival = length * exp(-2 * classical);
        summed_bias += to_survival * excess;
        summed_variance += to_survival * classical_variance;
    }
    return (ps_forecast){worst, summed_variance > 0 ? summed_bias / summed_variance : 0};
}
