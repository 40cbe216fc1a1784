/* Instantiates the files of this folder for one vector width.
 * The including file defines LANES, ENGINE and ENGINE_NAME. */
#include "../engine.h"
#include "../r/panel.h"
#include "bulk.h"
#include "conditional.h"
#include "marginal.h"
#include "weibull.h"

const ps_engine ENGINE = {
    .name = ENGINE_NAME,
    .marginal_workspace = marginal_workspace,
    .marginal = marginal,
    .conditional_workspace = conditional_workspace,
    .conditional = conditional,
    .bulk_workspace = bulk_workspace,
    .bulk = bulk,
    .weibull_loss = weibull_loss,
    .panel_loss = panel_loss,
};
