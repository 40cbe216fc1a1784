/* The vectorised routines, compiled once for each instruction set and chosen at run time. */
#ifndef PS_ENGINE_H
#define PS_ENGINE_H

#include "../conditional/bulk.h"
#include "../conditional/conditional.h"
#include "../marginal/grid_sums.h"
#include "../hazard/hazard.h"
#include "../marginal/marginal.h"
#include "../moments.h"
#include "../r/likelihood.h"
#include "../hazard/shrink.h"
#include "../marginal/weibull.h"

#if defined(__GNUC__) || defined(__clang__)
#define PS_HAS_VECTORS 1
#if defined(__x86_64__) && !defined(_WIN32) /* GCC cannot align AVX spills on Windows */
#define PS_HAS_AVX 1
#endif
#endif

/* `counts` holds that many resamples. `out` gets resamples x bandwidths x values numbers, or, if
 * the task has points, bandwidths x (values / points) are added to it. */
typedef struct {
    size_t (*workspace)(const ps_marginal_task *task, size_t resamples, const double *counts);
    void (*run)(const ps_marginal_task *task, size_t resamples, const double *counts, double *out,
                void *workspace, ps_cancel cancel);
} ps_marginal_engine;

typedef struct {
    const char *name;

    ps_marginal_engine marginal;
    const ps_marginal_engine *single; /* the same in single precision, with twice the lanes */

    /* `out` gets multiples x knots values of 1 - S, or of H. */
    size_t (*conditional_workspace)(const ps_conditional_task *task, const ps_rows *resample);
    void (*conditional)(const ps_conditional_task *task, const ps_rows *resample, double *out,
                        void *workspace, ps_cancel cancel);

    /* `falls` gets points x bins values, and `totals` the weight of the rows at each point. */
    size_t (*bulk_workspace)(const ps_bulk_task *task);
    void (*bulk)(const ps_bulk_task *task, double *falls, double *totals, void *workspace,
                 ps_cancel cancel);

    ps_grid_engine grid;
    ps_hazard_engine hazard;
    ps_prior_engine priors;

    ps_weibull_loss weibull_loss;
    ps_panel_loss panel_loss;
} ps_engine;

extern const ps_engine ps_scalar_engine, ps_baseline_engine, ps_avx2_engine, ps_avx512_engine;

extern const ps_marginal_engine ps_baseline_single, ps_avx2_single, ps_avx512_single;

/* The engines that this processor can run, fastest first; null past the last. */
const ps_engine *ps_usable_engine(size_t rank);

/* For one sample: the sums of (1 - u^2)^power times each count, in the window around every node. */
void ps_kernel_sums(int power, const ps_neighbours *windows, size_t nodes, const double *events,
                    const double *censored, double *event_sum, double *censored_sum);

#endif
