#include "minimiser.h"

static const double BARRIER_WEIGHT = 1e-4, INFEASIBLE = 1e35, TOLERANCE = 0x1p-26;
enum { MAX_EVALUATIONS = 500, MAX_ROUNDS = 100 };

typedef struct {
    const ps_r_problem *problem;
    double centre_slack[PS_MAX_CONSTRAINTS];
    int evaluations;
} barrier;

typedef struct {
    double x[PS_MAX_PARAMETERS], value;
} vertex;

static double project(const ps_r_problem *problem, int constraint, const double *x) {
    double sum = 0;
    for (int i = 0; i < problem->size; i++)
        sum += problem->normals[constraint * problem->size + i] * x[i];
    return sum;
}

/* Returns whether x is strictly feasible. */
static int centre_barrier(barrier *b, const double *x) {
    int feasible = 1;
    for (int k = 0; k < b->problem->constraints; k++) {
        b->centre_slack[k] = project(b->problem, k, x) - b->problem->offsets[k];
        feasible &= b->centre_slack[k] > 0;
    }
    return feasible;
}

static void evaluate(barrier *b, vertex *v) {
    const ps_r_problem *problem = b->problem;
    double sum = 0;
    b->evaluations++;
    v->value = INFEASIBLE;
    for (int k = 0; k < problem->constraints; k++) {
        double projection = project(problem, k, v->x), slack = projection - problem->offsets[k];
        if (!(slack > 0)) return;
        sum += b->centre_slack[k] * log(slack) - projection;
    }
    double value = problem->objective(v->x, problem->context) - BARRIER_WEIGHT * sum;
    if (isfinite(value)) v->value = value;
}

/* The evaluated point weight * a + (1 - weight) * other. */
static vertex combine(barrier *b, double weight, const double *a, const double *other) {
    vertex v = {{0}, 0};
    for (int i = 0; i < b->problem->size; i++) v.x[i] = weight * a[i] + (1 - weight) * other[i];
    evaluate(b, &v);
    return v;
}

/* Tries to improve the worst vertex. Returns 0 if the simplex must shrink instead. */
static int replace_worst(barrier *b, vertex *simplex, int best, int worst) {
    int size = b->problem->size;
    double centroid[PS_MAX_PARAMETERS], best_value = simplex[best].value;
    for (int i = 0; i < size; i++) {
        double sum = -simplex[worst].x[i];
        for (int j = 0; j <= size; j++) sum += simplex[j].x[i];
        centroid[i] = sum / size;
    }
    vertex reflected = combine(b, 2, centroid, simplex[worst].x);
    if (reflected.value < best_value) {
        vertex expanded = combine(b, 2, reflected.x, centroid);
        simplex[worst] = expanded.value < reflected.value ? expanded : reflected;
        return 1;
    }
    int improved = reflected.value < simplex[worst].value;
    if (improved) simplex[worst] = reflected;
    vertex midpoint = combine(b, 0.5, simplex[worst].x, centroid);
    if (!(midpoint.value < simplex[worst].value)) return improved;
    simplex[worst] = midpoint;
    return 1;
}

/* Minimises the barrier function from the evaluated vertex `start`. */
static vertex nelder_mead(barrier *b, vertex start, ps_cancel cancel) {
    int size = b->problem->size, best = 0;
    double step = 0, tolerance = TOLERANCE * (fabs(start.value) + TOLERANCE);
    for (int i = 0; i < size; i++) step = fmax(step, 0.1 * fabs(start.x[i]));
    double extent = size * step;

    vertex simplex[PS_MAX_PARAMETERS + 1] = {start};
    b->evaluations = 1;
    for (int j = 1; j <= size; j++) {
        simplex[j] = start;
        simplex[j].x[j - 1] += step;
        evaluate(b, simplex + j);
    }
    int uncounted = 0; /* R evaluates a shrunken simplex at the start of the next iteration */
    do {
        b->evaluations += uncounted;
        uncounted = 0;
        int worst = best;
        for (int j = 0; j <= size; j++) {
            if (simplex[j].value < simplex[best].value) best = j;
            if (simplex[j].value > simplex[worst].value) worst = j;
        }
        if (simplex[worst].value <= simplex[best].value + tolerance) break;
        if (replace_worst(b, simplex, best, worst)) continue;

        double shrunk = 0;
        for (int j = 0; j <= size; j++) {
            if (j == best) continue;
            for (int i = 0; i < size; i++) {
                simplex[j].x[i] = 0.5 * (simplex[j].x[i] - simplex[best].x[i]) + simplex[best].x[i];
                shrunk += fabs(simplex[j].x[i] - simplex[best].x[i]);
            }
            evaluate(b, simplex + j);
        }
        b->evaluations -= uncounted = size;
        if (!(shrunk < extent)) break;
        extent = shrunk;
    } while (b->evaluations <= MAX_EVALUATIONS && !*cancel);
    return simplex[best];
}

int ps_r_minimise(const ps_r_problem *problem, double *x, ps_cancel cancel) {
    barrier b = {problem, {0}, 0};
    vertex centre = {{0}, 0};
    size_t bytes = (size_t)problem->size * sizeof *x;
    memcpy(centre.x, x, bytes);
    double objective = 0, previous = 0;
    for (int round = 0; round < MAX_ROUNDS && !*cancel; round++) {
        if (!centre_barrier(&b, centre.x)) return 0;
        evaluate(&b, &centre);
        if (centre.value == INFEASIBLE) return 0;
        if (round == 0) {
            objective = problem->objective(centre.x, problem->context);
            previous = centre.value;
        }
        centre = nelder_mead(&b, centre, cancel);
        memcpy(x, centre.x, bytes);
        if (fabs(centre.value - previous) < 1e-5 * (0.001 + fabs(centre.value))) break;
        double reached = problem->objective(centre.x, problem->context);
        if (reached > objective) break;
        objective = reached;
        previous = centre.value;
    }
    return 1;
}
