# Records ratios.json from R's survival package. Run it in this folder.
library(survival)

set.seed(1)
n <- 420
d <- data.frame(group = sample(0:2, n, TRUE), stratum = sample(0:3, n, TRUE),
                id = sample(300, n, TRUE), cause = sample(0:2, n, TRUE, c(0.2, 0.5, 0.3)),
                count = sample(4, n, TRUE), weight = round(runif(n, 0.2, 3), 2))
d$time <- round(0.01 + rweibull(n, 1 + d$group / 4) * exp(d$stratum / 3 - d$group / 4), 5)
d$entry <- round(d$time * runif(n, 0, 0.9) * rbinom(n, 1, 0.5), 5)
d$tied_time <- ceiling(3 * d$time)
d$tied_entry <- floor(3 * d$entry)

designs <- expand.grid(ties = c(FALSE, TRUE), entry = c(FALSE, TRUE), strata = c(FALSE, TRUE),
                       ids = c(FALSE, TRUE), weights = c("none", "count", "weight"),
                       stringsAsFactors = FALSE)

record <- function(ties, entry, strata, ids, weights) {
  x <- d
  x$stop <- if (ties) x$tied_time else x$time
  x$start <- if (!entry) 0 else if (ties) x$tied_entry else x$entry
  x$layer <- x$stratum * strata
  x$w <- if (weights == "weight") x$weight else 1
  if (weights == "count") x <- x[rep(seq_len(n), x$count), ]
  x$unit <- if (ids) x$id else seq_len(nrow(x))
  model <- Surv(start, stop, cause == 1) ~ factor(group) + strata(layer)
  environment(model) <- list2env(list(x = x, strata = survival::strata))
  exact <- coxph.control(eps = 1e-11)
  fit <- coxph(model, x, weights = w, cluster = unit, control = exact, model = TRUE)
  variance <- if (ids || weights == "weight") fit$var else fit$naive.var
  constancy <- sapply(1:2, function(k) {  # of each group against the first, without the third
    pair <- x[x$group %in% c(0, k), ]
    environment(model) <- list2env(list(pair = pair, strata = survival::strata))
    own <- coxph(model, pair, weights = w, cluster = unit, control = exact, model = TRUE)
    cox.zph(own, global = FALSE)$table[, "p"]
  })
  list(log_ratio = unname(coef(fit)), error = sqrt(diag(variance)), p_constant = unname(constancy))
}

cases <- lapply(seq_len(nrow(designs)), function(k) {
  design <- as.list(designs[k, ])
  c(design, do.call(record, design))
})
writeLines(jsonlite::toJSON(list(data = d, cases = cases), dataframe = "columns", digits = 10,
                            auto_unbox = TRUE), "ratios.json")
