/* Linear systems in H = sum over rows i of c_i a_i a_i', where a_i marks a run of cells.
 *
 * That is the information of interval-censored rows about the cells' hazards. H is dense, but a
 * product with it takes two running sums, so systems are solved by conjugate gradients. Their
 * preconditioner adds two approximate inverses. A diagonal one is right for changes that are slow
 * beside the rows' runs. One that is tridiagonal in the cumulative hazard is right for fast ones.
 * The iterations then depend little on the number of cells or the length of the runs.
 */
#ifndef PS_OVERLAPS_H
#define PS_OVERLAPS_H

#include "../common.h"

/* Run i holds the cells first[i] .. past[i] - 1. Runs are sorted by `first`, and none is empty. */
typedef struct {
    size_t count, cells;
    const int32_t *first, *past;
    const double *weight;
} ps_runs;

/* H on some of the cells, with room for its solver. */
typedef struct {
    ps_runs runs; /* those of several cells, with equal ones merged; they view the next three */
    int32_t *first, *past;
    double *weight;
    double *own; /* for each cell, the weight of the runs that hold it alone */
    int32_t *rank, *slot;
    double *bound, *link, *ground, *sums, *flows, *residual, *guess, *direction, *product;
} ps_overlaps;

ps_overlaps ps_overlaps_take(ps_arena *arena, size_t runs, size_t cells);

/* Sets H to that of the runs, on the cells that `keep` marks. */
void ps_overlaps_set(ps_overlaps *h, const ps_runs *runs, const uint8_t *keep);

/* Sets H to the part of another on the cells that `keep` marks. */
void ps_overlaps_part(ps_overlaps *h, const ps_overlaps *whole, const uint8_t *keep);

/* out = H x. */
void ps_overlaps_multiply(const ps_overlaps *h, const double *x, double *out);

/* x = H^-1 b, until the residual has shrunk by `tolerance`. However early it stops, b'x = x'Hx. */
void ps_overlaps_solve(const ps_overlaps *h, const double *b, double tolerance, double *x,
                       ps_cancel cancel);

/* Solves for each of `count` vectors, which follow one another in b and x. A null workspace only
 * has its size returned. */
size_t ps_overlaps_solve_all(const ps_runs *runs, size_t count, const double *b, double *x,
                             void *workspace, ps_cancel cancel);

#endif
