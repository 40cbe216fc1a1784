#include "gap.h"

enum { RUNS_PER_BANDWIDTH = 8, FEWEST_RUNS = 64, FINEST_RUNS = 4096 };

/* A run ends when about this share of its risk set has left, so that sparse tails stay resolved. */
static const double MOST_EXPOSURE = 0.1;

static size_t gather_runs(const ps_risk_table *table, double bandwidth, ps_run *runs) {
    double total = 0, start = 0;
    for (size_t j = 0; j < table->nodes; j++) total += table->rows[j];
    double heaviest = total / FEWEST_RUNS, lightest = total / FINEST_RUNS;
    double widest = bandwidth / RUNS_PER_BANDWIDTH;

    size_t count = 0;
    ps_run run = {0};
    for (size_t j = 0; j < table->nodes; j++) {
        double time = table->time[j], rows = table->rows[j], joined = run.rows + rows;
        int is_full = joined > heaviest || run.exposure > MOST_EXPOSURE ||
                      (time - start > widest && joined > lightest);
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
        run.exposure += rows / table->at_risk[j];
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
        double p = events / total, share = run->exposure / run->rows;
        run->total = total;
        run->spread = run->squares * p * (1 - p);
        run->gap = gap += p * run->exposure - run->events * share;
        run->classical = classical += run->events * share;
        run->classical_variance = classical_variance +=
            run->events / run->rows * run->squares * share * share;
    }

    /* A run's influence is what one more event in it would add to the gap so far. Each step changes
     * it only within the window, and the variance is the sum of spread * influence^2. */
    for (size_t j = 0, first = 0, past = 0; j < count; j++) {
        slide(runs, count, j, bandwidth, &first, &past);
        double scale = runs[j].exposure / runs[j].total, own = runs[j].exposure / runs[j].rows;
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
