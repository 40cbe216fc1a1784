/* Instantiates the marginal resampling in single precision, for one vector width.
 * The including file defines LANES and ENGINE. */
#define SINGLE
#include "../engines/engine.h"
#include "marginal.h"

const ps_marginal_engine ENGINE = {marginal_workspace, marginal};
