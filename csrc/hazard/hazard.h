/* The passes of the hazard model over a run of points. presmooth/_hazard/ explains the model.
 *
 * Arrays over bins and points are shaped bins x points, so that each lane holds one point.
 */
#ifndef PS_HAZARD_H
#define PS_HAZARD_H

#include "../common.h"

/* The columns X[p, i] T[q, s], with one coefficient for each pair (p, q). */
typedef struct {
    size_t functions, time_functions;
    const double *of_points, *of_time; /* X and T */
} ps_block;

/* The first block is in time alone: its X is one row of ones. */
typedef struct {
    size_t points, times, blocks;
    const ps_block *block;
} ps_columns;

/* Vectors over the bins, each at one point. Vector i has values[start[i] .. start[i + 1] - 1] in
 * the bins from first[i] on, and is 0 elsewhere. */
typedef struct {
    size_t count;
    const int32_t *point, *first, *start;
    double *values;
} ps_vectors;

/* Stretches of time at risk. Bin k ends at edges[k], and bin 0 is the first instant. */
typedef struct {
    size_t count, bins, groups;
    const double *edges;
    double unit;                    /* of time, in the result */
    const int32_t *group;           /* of each spell, below `groups` */
    const double *weight, *exit;    /* no exit is after the last edge */
    const double *entry;            /* no later than the exit; null if all start at the origin */
    const double *at_first_instant; /* the weight that is then at risk; null for none */
} ps_spells;

/* Row k of the result is scale[k] wave(pi (first + k) u) + intercept[k] + slope[k] u. */
typedef struct {
    int is_sine; /* or else the wave is the cosine */
    size_t first, count;
    const double *scale, *intercept, *slope;
} ps_waves;

/* Functions that are linear between increasing knots, and constant beyond them. */
typedef struct {
    size_t knots, functions;
    const double *knot, *heights; /* heights are functions x knots */
} ps_polylines;

typedef struct {
    size_t points, axes;
    size_t cells, bins;   /* of the sums: the cells are those of all the axes together */
    size_t stride;        /* between the rows of `codes` */
    const int32_t *codes; /* axes x points: each point's cell on each axis */
    const int32_t *layer; /* of each point; null if there is only one */
} ps_cells;

/* A parent has a few functions. So has each member of a family of shapes. */
typedef struct {
    size_t parents, families, cells, functions, priors;
    size_t stride;                /* between the rows of `sums` */
    const double *sums;           /* the parents' functions x cells x (residual, variance) */
    const int32_t *parent_sizes;  /* the functions of each */
    const int32_t *family_shapes; /* families x (members, functions of each) */
    const double *shapes;         /* cells x functions */
    const double *deviations;     /* of the priors */
} ps_screen;

enum { PS_MOST_KNOTS = 32, PS_POINTS_PER_TRANSPOSE = 32 };

typedef struct {
    /* The bytes that either of the next two needs. */
    size_t (*workspace)(const ps_columns *columns);
    /* `out` gets offset + the sum over blocks of T' c' X, and at most `cap`. */
    void (*log_rates)(const ps_columns *columns, const double *coefficients, double offset,
                      double cap, double *out, void *workspace);
    /* With d the gradient of a log rate in the coefficients, sums slopes d, curvatures d d', and
     * the slopes of each time. The three outputs must start at 0. */
    void (*expand)(const ps_columns *columns, const double *slopes, const double *curvatures,
                   double *gradient, double *information, double *by_time, void *workspace);
    /* With g the sum over bins of v times that gradient, in the `size` coefficients after the first
     * block, sums v v' (times x times) and v g' (times x size) over the vectors v. Both must start
     * at 0. `gradients` gets each g (vectors x size), and `scratch` has room for `size`. */
    void (*couple)(const ps_columns *columns, const ps_vectors *vectors, size_t size,
                   double *by_times, double *across, double *gradients, double *scratch);

    /* `out` gets the time at risk, bins x groups. `scratch` has room for 2 x groups. */
    void (*exposure)(const ps_spells *spells, double *out, double *scratch);
    /* Turns log rates into expected events, and returns their sum. `negated` gets minus each. */
    double (*expect)(size_t count, const double *exposure, double *values, double *negated);

    /* Each gives functions x points. The values of u lie in [0, 1], and x has the stride `step`. */
    void (*waves)(const ps_waves *waves, size_t points, const double *u, double *out);
    void (*polylines)(const ps_polylines *lines, size_t points, const double *x, ptrdiff_t step,
                      double *out);

    /* Adds each point's first `reached` residuals and variances to the sums of its cell on every
     * axis, which are shaped layers x cells x bins x 2. `scratch` has room for
     * 2 x reached x PS_POINTS_PER_TRANSPOSE. */
    void (*add_by_cell)(const ps_cells *cells, size_t reached, const double *residuals,
                        const double *variances, double *sums, double *scratch);

    /* The greatest log Bayes factor among each family's members and the priors, and that member,
     * shaped parents x families. `scratch` has room for priors x functions + cells. */
    void (*screen)(const ps_screen *screen, double *best, int32_t *members, double *scratch);

    /* For a symmetric matrix, which is overwritten: x becomes its inverse times x, or it becomes
     * its inverse. Each returns 0 if it is singular. */
    int (*solve)(size_t size, double *matrix, double *x, double *scratch);
    int (*invert)(size_t size, double *matrix, double *scratch);
} ps_hazard_engine;

static inline size_t ps_symmetric_scratch(size_t size) { return (size + 5) * size; }

#endif
