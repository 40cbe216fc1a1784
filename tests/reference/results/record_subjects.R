# Records subjects.json from R's survival package. Run it in this folder.
# cgd is that package's trial of gamma interferon (Fleming and Harrington 1991).
library(survival)

weight <- function(k) 0.3 + (k * 7) %% 11 / 4
recurrent <- with(cgd, data.frame(id, entry = tstart, time = tstop, status,
                                  arm = as.integer(treat == "rIFN-g"), weight = weight(id)))

# Litters of rats, in each of which one has the drug: an id lies in both groups.
paired <- with(rats[rats$sex == "f", ], data.frame(id = litter, entry = 0, time, status, arm = rx))
paired$weight <- weight(seq_len(nrow(paired)))

record <- function(d, times, weighted) {
  d$w <- if (weighted) d$weight else 1
  curves <- lapply(0:1, function(arm) {
    own <- d[d$arm == arm, ]
    own$row <- seq_len(nrow(own))
    fit <- survfit(Surv(entry, time, status) ~ 1, own, weights = w, id = row, cluster = id,
                   robust = TRUE)
    at <- summary(fit, times = times)
    list(S = at$surv, S_error = at$std.err, H = at$cumhaz, H_error = at$std.chaz)
  })
  score <- coxph(Surv(entry, time, status) ~ arm, d, weights = w, cluster = id, ties = "breslow")
  list(curves = curves, logrank = c(score$rscore))
}

design <- function(d, times) {
  list(data = d, times = times, plain = record(d, times, FALSE), weighted = record(d, times, TRUE))
}
results <- list(cgd = design(recurrent, c(50, 150, 300)), rats = design(paired, c(70, 90, 100)))
writeLines(jsonlite::toJSON(results, dataframe = "columns", digits = NA, auto_unbox = TRUE),
           "subjects.json")
