/* The bootstrap of Pelaez, Cao and Vilar, in O(n) a resample.
 *
 * The method draws X* = X_I + r V, then a lifetime and a censoring time from Beran's estimates at
 * X*. Their minimum and its indicator are distributed as a row drawn with Beran's weights at X*,
 * and by Bayes' rule I itself is such a row. So (X*, Z_I, d_I) is an exact draw. Smoothing in
 * time also needs the time that was not observed, and only that one comes from the lattice.
 */
#include "conditional.h"
#include "../random.h"

enum { RADIX_BITS = 11, RADIX = 1 << RADIX_BITS, PASSES = 3, ENTRY_ATTEMPTS = 200, GROUP = 32 };

typedef struct {
    int32_t *copies, *chosen;
    ps_rows unsorted;
    uint64_t *keys, *spare_keys;
} scratch;

static scratch lay_out(const ps_conditional_population *population, ps_arena *arena) {
    size_t rows = population->sample.rows, dimensions = population->sample.dimensions;
    size_t smoothed = population->time_pilot > 0 ? rows : 0;
    scratch s = {0};
    s.copies = ps_take(arena, rows, sizeof(int32_t));
    s.chosen = ps_take(arena, rows + 1, sizeof(int32_t));
    s.unsorted.rows = rows;
    s.unsorted.dimensions = dimensions;
    s.unsorted.time = ps_take(arena, smoothed, sizeof(double));
    s.unsorted.status = ps_take(arena, smoothed, sizeof(double));
    s.unsorted.covariates = ps_take(arena, smoothed * dimensions, sizeof(double));
    if (population->sample.entry) s.unsorted.entry = ps_take(arena, smoothed, sizeof(double));
    if (population->sample.weight) s.unsorted.weight = ps_take(arena, smoothed, sizeof(double));
    s.keys = ps_take(arena, smoothed, sizeof(uint64_t));
    s.spare_keys = ps_take(arena, smoothed, sizeof(uint64_t));
    return s;
}

size_t ps_draw_rows_workspace(const ps_conditional_population *population) {
    ps_arena arena = {NULL, 0};
    lay_out(population, &arena);
    return ps_arena_bytes(&arena);
}

static double fold(double x, double low, double high) {
    if (x >= low && x <= high) return x;
    double period = 2 * (high - low), offset = fabs(x - low);
    if (offset > period) offset = fmod(offset, period);
    return offset <= high - low ? low + offset : fmax(low + (period - offset), low);
}

/* The table of one of the knots around x, chosen in proportion to nearness. */
static const float *nearby_table(const ps_conditional_population *population, ps_random *random,
                                 size_t row, const double *x) {
    const ps_lattice *lattice = &population->lattice;
    size_t dimensions = population->sample.dimensions, knot = 0;
    for (size_t d = 0; d < dimensions; d++) {
        double reach = lattice->reach[d];
        double moved =
            (x[d] - population->sample.covariates[row * dimensions + d]) / lattice->step[d];
        moved = ps_clamp(moved, -reach, reach);
        double place = ps_clamp(lattice->position[row * dimensions + d] + moved, 0, INT32_MAX);
        int32_t below = (int32_t)place;
        knot += (size_t)(below + (ps_uniform(random) < place - below)) * (size_t)lattice->stride[d];
    }
    return lattice->survival + (knot < lattice->knots ? knot : 0) * 2 * lattice->bins;
}

/* The level at which a survival curve yields a time from bin `first` onward. */
static float draw_level(ps_random *random, const float *survival, size_t first) {
    return (float)ps_uniform(random) * (first ? survival[first - 1] : 1);
}

/* The time at which each curve falls below its level, or infinity if it never does. The searches
 * advance together and without branches, so that their cache misses overlap. */
PS_INLINE void invert(const ps_lattice *lattice, size_t count, const float **survival,
                      const float *level, double *time) {
    size_t bin[GROUP] = {0};
    for (size_t span = lattice->bins; span > 1; span -= span / 2)
        for (size_t k = 0; k < count; k++)
            bin[k] += span / 2 * (size_t)(survival[k][bin[k] + span / 2 - 1] >= level[k]);
    for (size_t k = 0; k < count; k++)
        time[k] = survival[k][bin[k]] < level[k] ? lattice->bin_time[bin[k]] : INFINITY;
}

PS_INLINE double blur(const ps_conditional_population *population, ps_random *random, double time) {
    time += population->time_pilot * ps_kernel_draw(random, population->kernel);
    return time < population->origin ? 2 * population->origin - time : time;
}

/* With delayed entry, a smoothed lifetime drawn afresh until it outlasts the entry. */
static double lifetime_after(const ps_conditional_population *population, ps_random *random,
                             const float *survival, double entry, double otherwise) {
    for (int attempt = 0; attempt < ENTRY_ATTEMPTS; attempt++) {
        float level = draw_level(random, survival, 0);
        double time;
        invert(&population->lattice, 1, &survival, &level, &time);
        time = blur(population, random, time);
        if (time > entry) return time;
    }
    return otherwise;
}

/* Replaces the times and statuses of `count` <= GROUP rows, copied from `source`, by smoothed ones.
 * Lifetime mass that Beran's estimate leaves unassigned never fails, as in the pilot curve. */
static void smooth_times(const ps_conditional_population *population, ps_random *random,
                         const int32_t *source, const ps_rows *out, size_t first, size_t count) {
    const ps_lattice *lattice = &population->lattice;
    const float *table[GROUP], *survival[GROUP];
    float level[GROUP];
    double hidden[GROUP], last = population->sample.time[out->rows - 1];
    for (size_t k = 0, i = first; k < count; k++, i++) {
        size_t is_event = out->status[i] != 0;
        table[k] = nearby_table(population, random, (size_t)source[i],
                                out->covariates + i * out->dimensions);
        survival[k] = table[k] + is_event * lattice->bins;
        /* Events come first in a tie, so a censoring may share an event's bin but not the reverse.
         */
        level[k] = draw_level(random, survival[k], (size_t)lattice->bin[source[i]] + 1 - is_event);
    }
    invert(lattice, count, survival, level, hidden);

    for (size_t k = 0, i = first; k < count; k++, i++) {
        size_t is_event = out->status[i] != 0;
        double times[2] = {hidden[k] > out->time[i] ? hidden[k] : out->time[i], out->time[i]};
        double lifetime = times[is_event], censoring = times[1 - is_event];
        censoring = censoring < last ? censoring : last;
        if (out->entry) {
            lifetime = lifetime_after(population, random, table[k], out->entry[i], lifetime);
        } else {
            lifetime = blur(population, random, lifetime);
            censoring = blur(population, random, censoring);
        }
        out->status[i] = lifetime <= censoring;
        out->time[i] = lifetime < censoring ? lifetime : censoring;
    }
}

static inline void copy_row(const ps_rows *from, size_t i, const ps_rows *to, size_t j) {
    to->time[j] = from->time[i];
    to->status[j] = from->status[i];
    if (from->weight) to->weight[j] = from->weight[i];
    if (from->entry) to->entry[j] = from->entry[i];
    for (size_t d = 0; d < from->dimensions; d++)
        to->covariates[j * from->dimensions + d] = from->covariates[i * from->dimensions + d];
}

/* Radix sort. A key is the time, scaled to 33 bits, above the row number. */
static void sort_rows(const scratch *s, double horizon, const ps_rows *sorted) {
    enum { ROW_BITS = 64 - PASSES * RADIX_BITS };
    const double *time = s->unsorted.time, top = 0x1p33 - 1;
    size_t rows = sorted->rows;
    double earliest = horizon;
    for (size_t i = 0; i < rows; i++) earliest = time[i] < earliest ? time[i] : earliest;
    double scale = (top - 2) * ps_inverse(horizon - earliest);

    uint32_t start[PASSES][RADIX] = {{0}};
    uint64_t *from = s->keys, *to = s->spare_keys;
    for (size_t i = 0; i < rows; i++) {
        double scaled = (time[i] - earliest) * scale;
        uint64_t key = (uint64_t)(int64_t)(time[i] <= horizon ? ps_clamp(scaled, 0, top) : top);
        for (int pass = 0; pass < PASSES; pass++)
            start[pass][key >> pass * RADIX_BITS & (RADIX - 1)]++;
        from[i] = key << ROW_BITS | i;
    }
    for (int pass = 0; pass < PASSES; pass++) {
        for (uint32_t digit = 0, total = 0; digit < RADIX; digit++) {
            uint32_t count = start[pass][digit];
            start[pass][digit] = total;
            total += count;
        }
        for (size_t i = 0; i < rows; i++)
            to[start[pass][from[i] >> (ROW_BITS + pass * RADIX_BITS) & (RADIX - 1)]++] = from[i];
        uint64_t *done = to;
        to = from;
        from = done;
    }
    for (size_t i = 0; i < rows; i++)
        copy_row(&s->unsorted, from[i] & (((uint64_t)1 << ROW_BITS) - 1), sorted, i);
}

void ps_draw_rows(const ps_conditional_population *population, uint64_t seed, uint64_t index,
                  double horizon, const ps_rows *resample, void *workspace) {
    ps_arena arena = {workspace, 0};
    scratch s = lay_out(population, &arena);
    ps_random random = ps_stream(seed, index);
    int smoothed = population->time_pilot > 0;
    const ps_rows *out = smoothed ? &s.unsorted : resample;
    const double *bounds = population->bounds;

    memset(s.copies, 0, out->rows * sizeof *s.copies);
    for (size_t i = 0; i < out->rows; i++) s.copies[ps_index(&random, out->rows)]++;
    ps_list_copies(out->rows, s.copies, s.chosen);
    for (size_t i = 0; i < out->rows; i++) {
        copy_row(&population->sample, (size_t)s.chosen[i], out, i);
        double *x = out->covariates + i * out->dimensions;
        for (size_t d = 0; d < out->dimensions; d++) {
            x[d] += population->pilot[d] * ps_kernel_draw(&random, population->kernel);
            if (bounds) x[d] = fold(x[d], bounds[2 * d], bounds[2 * d + 1]);
        }
    }
    if (!smoothed) return;
    for (size_t i = 0; i < out->rows; i += GROUP)
        smooth_times(population, &random, s.chosen, out, i,
                     out->rows - i < GROUP ? out->rows - i : GROUP);
    sort_rows(&s, horizon, resample);
}
