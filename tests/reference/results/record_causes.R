# Records causes.json from R's packages survival and cmprsk. Run it in this folder.
# mgus2 is survival's cohort with monoclonal gammopathy (Kyle and others 2002).
library(survival)

d <- with(mgus2, data.frame(time = ifelse(pstat == 1, ptime, futime),
                            cause = ifelse(pstat == 1, 1, 2 * death), male = as.integer(sex == "M")))
k <- seq_len(nrow(d))
d$entry <- ifelse(k %% 3 == 0, floor(d$time / 2), 0)
d$weight <- 0.3 + (k * 7) %% 11 / 4
times <- c(12, 120, 240, 360)

record <- function(entry, weight, cluster) {
  fit <- survfit(Surv(entry, d$time, factor(d$cause)) ~ 1, weights = weight, id = k,
                 cluster = cluster)
  at <- summary(fit, times = times)
  list(F = t(at$pstate[, 2:3]), std_err = t(at$std.err[, 2:3]))
}
gray <- function(group) unname(cmprsk::cuminc(d$time, d$cause, group)$Tests[, "stat"])
ones <- rep(1, nrow(d))

results <- list(
  data = d, times = times,
  plain = record(0 * ones, ones, k), entry = record(d$entry, ones, k),
  weighted = record(d$entry, d$weight, k),
  gray = gray(d$male), gray_three = gray(k %% 3),
  logrank = sapply(1:2, function(j) survdiff(Surv(time, cause == j) ~ male, d)$chisq)
)
writeLines(jsonlite::toJSON(results, dataframe = "columns", digits = NA, auto_unbox = TRUE),
           "causes.json")
