/* Instantiates the files of this folder for one vector width.
 * The including file defines LANES, ENGINE, ENGINE_NAME and SINGLE_ENGINE. */
#include "../engines/engine.h"
#include "../r/panel.h"
#include "hazard/bases.h"
#include "bulk.h"
#include "hazard/columns.h"
#include "conditional.h"
#include "hazard/coupling.h"
#include "grid_sums.h"
#include "marginal.h"
#include "hazard/screen.h"
#include "hazard/shrink.h"
#include "hazard/symmetric.h"
#include "hazard/tally.h"
#include "weibull.h"

const ps_engine ENGINE = {
    .name = ENGINE_NAME,
    .marginal = {marginal_workspace, marginal},
    .single = &SINGLE_ENGINE,
    .conditional_workspace = conditional_workspace,
    .conditional = conditional,
    .bulk_workspace = bulk_workspace,
    .bulk = bulk,
    .grid = {grid_sums, validation_score, validation_freedom},
    .hazard = {columns_workspace, log_rates, expand, couple, exposure, expect, waves, polylines,
               add_by_cell, screen, solve_symmetric, invert_symmetric},
    .priors = {shrink_workspace, shrink_term, weigh_term},
    .weibull_loss = weibull_loss,
    .panel_loss = panel_loss,
};
