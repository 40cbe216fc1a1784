/* Instantiates the files of this folder for one vector width.
 * The including file defines LANES, ENGINE and ENGINE_NAME. Order matters below. */
#include "../engine.h"
#include "../logistic.h"

#include "vector.h"

#include "kernel_sums.h"
#include "window_sums.h"
#include "batch.h"
#include "../r/curves.h"
#include "marginal.h"

#include "weights.h"
#include "conditional.h"

#include "weibull.h"

const ps_engine ENGINE = {ENGINE_NAME,           marginal_workspace, marginal,
                          conditional_workspace, conditional,        weibull_loss};
