/* survPresmooth's resamples, from R's stream of uniforms. */
#ifndef PS_R_STREAM_H
#define PS_R_STREAM_H

#include "../marginal/marginal.h"

/* Adds one resample to zeroed counts. `raw` holds at least 2 * rows outputs of the Mersenne
 * Twister; the result is how many were used. `scratch` holds 2 * rows + 1 integers. */
size_t ps_r_draw_counts(const ps_population *population, const uint64_t *raw, double *counts,
                        int32_t *scratch);

#endif
