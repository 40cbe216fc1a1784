/* The routines that ../shrink.h describes, with one component of the mixture in each lane. */
#ifndef PS_LANES_SHRINK_H
#define PS_LANES_SHRINK_H

#include "../../linear.h"
#include "../../hazard/shrink.h"
#include "symmetric.h"

/* A component of less weight is left out of the average. */
static const double NEGLIGIBLE = 1e-7;
/* The variance of an absent column, over that which the data alone would leave it. */
static const double ABSENT = 1e-6;
/* A determinant is logged after so many factors, before it can overflow. */
enum { PIVOTS_PER_LOG = 8 };

/* Consecutive components that use the same columns, and their posterior precision L P L', where L
 * has a unit diagonal and P holds the pivots. Spare lanes repeat the last component. */
typedef struct {
    size_t first, members, count; /* the last is that of the columns */
    size_t *used;                 /* those columns */
    vec *triangle;                /* L, row after row */
    vec *scales, *solved;         /* P^-1, and L^-1 b */
    vec *spare;
} like_components;

/* The matrices are size x size, and `means` is components x size. */
typedef struct {
    like_components like;
    double *information, *linear; /* D and b */
    double *average;              /* of the components' posterior covariances */
    double *means, *centre;       /* of each component, and their average */
    double *scores, *spare;
} shrink_space;

static shrink_space shrink_layout(ps_arena *arena, size_t size, size_t components) {
    shrink_space s = {0};
    s.like.used = ps_take(arena, size, sizeof(size_t));
    s.like.triangle = ps_take(arena, size * (size + 1) / 2, sizeof(vec));
    s.like.scales = ps_take(arena, size, sizeof(vec));
    s.like.solved = ps_take(arena, size, sizeof(vec));
    s.like.spare = ps_take(arena, size, sizeof(vec));
    s.information = ps_take(arena, size * size, sizeof(double));
    s.linear = ps_take(arena, size, sizeof(double));
    s.average = ps_take(arena, size * size, sizeof(double));
    s.means = ps_take(arena, components * size, sizeof(double));
    s.centre = ps_take(arena, size, sizeof(double));
    s.scores = ps_take(arena, components, sizeof(double));
    s.spare = ps_take(arena, ps_symmetric_scratch(size), sizeof(double));
    return s;
}

static size_t shrink_workspace(size_t size, size_t components) {
    ps_arena arena = {NULL, 0};
    shrink_layout(&arena, size, components);
    return ps_arena_bytes(&arena);
}

PS_INLINE vec *triangle_row(const like_components *c, size_t a) {
    return c->triangle + a * (a + 1) / 2;
}

static int uses_same_columns(size_t size, const double *one, const double *other) {
    for (size_t a = 0; a < size; a++)
        if ((one[a] > 0) != (other[a] > 0)) return 0;
    return 1;
}

/* Takes the components from `first` on that are like it, as far as there are lanes. */
static void take_like(const ps_term *term, size_t first, like_components *c) {
    const double *own = term->deviations + first * term->size;
    c->first = first, c->members = 1, c->count = 0;
    while (c->members < LANES && first + c->members < term->components &&
           uses_same_columns(term->size, own, own + c->members * term->size))
        c->members++;
    for (size_t a = 0; a < term->size; a++)
        if (own[a] > 0) c->used[c->count++] = a;
}

PS_INLINE vec prior_variance(const ps_term *term, const like_components *c, size_t column) {
    vec deviation = splat(0);
    for (size_t lane = 0; lane < LANES; lane++) {
        size_t k = c->first + (lane < c->members ? lane : c->members - 1);
        LANE(deviation, lane) = term->deviations[k * term->size + column];
    }
    return deviation * deviation;
}

/* Takes column k out of the rows below it. */
PS_INLINE void eliminate(like_components *c, size_t k) {
    vec *column = c->spare;
    for (size_t a = k + 1; a < c->count; a++) {
        vec *row = triangle_row(c, a), multiple = row[k] * c->scales[k];
        column[a] = row[k], row[k] = multiple;
        c->solved[a] -= multiple * c->solved[k];
        for (size_t b = k + 1; b <= a; b++) row[b] -= multiple * column[b];
    }
}

/* Factors each posterior precision, and returns the log evidence. Where one is not positive
 * definite, that is minus infinity, and its factors are still finite. */
static vec factor_like(const ps_term *term, const double *information, size_t stride,
                       const double *linear, like_components *c) {
    for (size_t a = 0; a < c->count; a++) {
        vec *row = triangle_row(c, a);
        for (size_t b = 0; b <= a; b++)
            row[b] = splat(information[c->used[a] * stride + c->used[b]]);
        c->solved[a] = splat(linear[c->used[a]]);
    }
    vec zero = splat(0), twice = zero, determinant = splat(1), is_definite = splat(1);
    for (size_t k = 0; k < c->count; k++) {
        vec variance = prior_variance(term, c, c->used[k]);
        vec ratio = 1 + triangle_row(c, k)[k] * variance; /* of the pivot to the prior's own */
        is_definite = if_less(zero, ratio, is_definite, zero);
        ratio = if_less(zero, is_definite, ratio, splat(1));
        c->scales[k] = is_definite * variance / ratio;
        twice += c->solved[k] * c->solved[k] * c->scales[k];
        determinant *= ratio;
        if ((k + 1) % PIVOTS_PER_LOG == 0 || k + 1 == c->count)
            twice -= logarithm(determinant), determinant = splat(1);
        eliminate(c, k);
    }
    return if_less(zero, is_definite, twice * 0.5, splat(-INFINITY));
}

static void weigh_components(const ps_term *term, const double *information, size_t stride,
                             const double *linear, like_components *c) {
    for (size_t k = 0; k < term->components; k += c->members) {
        take_like(term, k, c);
        vec logs = factor_like(term, information, stride, linear, c);
        store(logs, term->log_evidence + k, 0, c->members);
    }
}

static void weigh_term(const ps_term *term, const double *information, const double *linear,
                       void *workspace) {
    ps_arena arena = {workspace, 0};
    shrink_space s = shrink_layout(&arena, term->size, term->components);
    weigh_components(term, information, term->stride, linear, &s.like);
}

/* Turns log weights into chances, and moves the term's weights toward them. */
static int update_weights(const ps_term *term, double damping, double *scores) {
    double top = -INFINITY, total = 0;
    for (size_t k = 0; k < term->components; k++) top = scores[k] > top ? scores[k] : top;
    if (!isfinite(top)) return 0;
    for (size_t k = 0; k < term->components; k++) {
        if (scores[k] == -INFINITY) term->weights[k] = 0; /* it has no factor */
        total += scores[k] = exp(scores[k] - top);
    }
    for (size_t k = 0; k < term->components; k++)
        term->weights[k] += damping * (scores[k] / total - term->weights[k]);
    return 1;
}

/* L becomes its inverse M. */
static void invert_triangle(like_components *c) {
    for (size_t a = 0; a < c->count; a++) {
        vec *row = triangle_row(c, a);
        for (size_t k = 0; k < a; k++) {
            vec multiple = row[k] = -row[k], *earlier = triangle_row(c, k);
            for (size_t b = 0; b < k; b++) row[b] += multiple * earlier[b];
        }
        row[a] = splat(1);
    }
}

/* Adds the factored components to the averages. Each has the covariance M' P^-1 M. */
static void add_like(size_t size, vec weights, shrink_space *s) {
    like_components *c = &s->like;
    invert_triangle(c);
    for (size_t a = 0; a < c->count; a++) {
        vec mean = splat(0), *covariance = c->spare;
        for (size_t b = 0; b <= a; b++) covariance[b] = splat(0);
        for (size_t k = a; k < c->count; k++) {
            vec *row = triangle_row(c, k), scaled = row[a] * c->scales[k];
            mean += scaled * c->solved[k];
            for (size_t b = 0; b <= a; b++) covariance[b] += scaled * row[b];
        }
        size_t own = c->used[a];
        for (size_t b = 0; b <= a; b++) /* above the diagonal, which is all that is inverted */
            s->average[c->used[b] * size + own] += total(weights * covariance[b]);
        s->centre[own] += total(weights * mean);
        for (size_t lane = 0; lane < c->members; lane++)
            s->means[(c->first + lane) * size + own] = LANE(mean, lane);
    }
}

static void average_components(const ps_term *term, shrink_space *s) {
    size_t size = term->size;
    memset(s->average, 0, size * size * sizeof *s->average);
    memset(s->centre, 0, size * sizeof *s->centre);
    memset(s->means, 0, term->components * size * sizeof *s->means);
    for (size_t k = 0; k < term->components;) {
        if (term->weights[k] < NEGLIGIBLE) {
            k++;
            continue;
        }
        take_like(term, k, &s->like);
        vec weights = load(term->weights + k, 0, s->like.members);
        factor_like(term, s->information, size, s->linear, &s->like);
        add_like(size, if_less(weights, splat(NEGLIGIBLE), splat(0), weights), s);
        k += s->like.members;
    }
}

/* Leaves `means` centred. */
static void set_between(const ps_term *term, shrink_space *s) {
    size_t size = term->size;
    for (size_t k = 0; k < term->components; k++)
        for (size_t a = 0; a < size; a++) s->means[k * size + a] -= s->centre[a];
    for (size_t a = 0; a < size; a++)
        for (size_t b = 0; b < size; b += LANES) {
            vec sum = splat(0);
            for (size_t k = 0; k < term->components; k++) {
                const double *mean = s->means + k * size;
                if (term->weights[k] >= NEGLIGIBLE)
                    sum += term->weights[k] * mean[a] * load(mean, b, size);
            }
            store(sum, term->between + a * term->stride, b, size);
        }
}

static void shrink_term(const ps_term *term, double damping, void *workspace) {
    size_t size = term->size, stride = term->stride;
    ps_arena arena = {workspace, 0};
    shrink_space s = shrink_layout(&arena, size, term->components);

    for (size_t a = 0; a < size; a++)
        memcpy(s.information + a * size, term->covariance + a * stride, size * sizeof(double));
    if (!invert_definite(size, s.information, s.spare)) return;
    for (size_t a = 0; a < size; a++) {
        double *row = s.information + a * size;
        s.linear[a] = ps_dot(size, row, term->mean);
        for (size_t b = 0; b < size; b++) row[b] -= term->precision[a * stride + b];
    }

    weigh_components(term, s.information, size, s.linear, &s.like);
    for (size_t k = 0; k < term->components; k++)
        s.scores[k] = term->log_chances[k] + term->log_evidence[k];
    if (!update_weights(term, damping, s.scores)) return;

    average_components(term, &s);
    for (size_t a = 0; a < size; a++) {
        double least = ABSENT / (1 + fabs(s.information[a * size + a]));
        if (s.average[a * size + a] < least) s.average[a * size + a] = least;
    }
    if (!invert_definite(size, s.average, s.spare)) return;
    for (size_t a = 0; a < size; a++)
        for (size_t b = 0; b < size; b++)
            term->precision[a * stride + b] = s.average[a * size + b] - s.information[a * size + b];
    set_between(term, &s);
}

#endif
