/* Instantiates the files of this folder for one vector width.
 * The including file defines LANES, ENGINE and ENGINE_NAME. */
#include "../engine.h"
#include "../r/panel.h"
#include "bulk.h"
#include "conditional.h"
#include "marginal.h"
#include "weibull.h"

const ps_engine ENGINE = {ENGINE_NAME, marginal_workspace, marginal, conditional_workspace,
                          conditional, bulk_workspace,     bulk,     weibull_loss,
                          panel_loss};
