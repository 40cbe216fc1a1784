/* Sums over the spans that hold each place, such as the rows at risk at each time.
 *
 * Values may differ by hundreds of orders of magnitude, so entered less left would cancel to noise.
 * Each value is instead added to the few dyadic runs that make up its span, and nothing is
 * subtracted. That costs O((count + places) log places).
 */
#ifndef PS_SPANS_H
#define PS_SPANS_H

#include "../common.h"

/* Span i holds the places first[i] .. past[i] - 1. `tree` has 2 * places zeros on entry, and the
 * sums in its second half on return. */
void ps_span_sums(size_t count, const int32_t *first, const int32_t *past, const double *value,
                  size_t places, double *tree);

#endif
