# The vectorised routines, and the choice of instruction set.

cdef extern from "engines/engine.h" nogil:
    ctypedef struct ps_marginal_engine:
        size_t (*workspace)(const ps_marginal_task *, size_t, const double *) noexcept nogil
        void (*run)(const ps_marginal_task *, size_t, const double *, double *, void *,
                    ps_cancel) noexcept nogil
    ctypedef struct ps_engine:
        const char *name
        ps_marginal_engine marginal
        const ps_marginal_engine *single
        size_t (*conditional_workspace)(const ps_conditional_task *, const ps_rows *) noexcept nogil
        void (*conditional)(const ps_conditional_task *, const ps_rows *, double *, void *,
                            ps_cancel) noexcept nogil
        size_t (*bulk_workspace)(const ps_bulk_task *) noexcept nogil
        void (*bulk)(const ps_bulk_task *, double *, double *, void *, ps_cancel) noexcept nogil
        ps_grid_engine grid
        ps_hazard_engine hazard
        ps_prior_engine priors
        ps_weibull_loss weibull_loss
        void *panel_loss
    const ps_engine *ps_usable_engine(size_t)
    const ps_engine ps_scalar_engine

cdef const ps_engine *current = ps_usable_engine(0)


def instruction_sets():
    names = []
    while ps_usable_engine(len(names)) != NULL:
        names.append(ps_usable_engine(len(names)).name.decode())
    return names


def use_instruction_set(name):
    global current
    current = ps_usable_engine(instruction_sets().index(name))


def marginal(task, counts, cancel):
    cdef const ps_marginal_engine *engine = &current.marginal
    if task.lanes == "single":
        engine = current.single
    elif task.lanes == "one":
        engine = &ps_scalar_engine.marginal
    cdef ps_marginal_task problem = marginal_task_of(task)
    cdef size_t size, resamples = len(counts)
    cdef const double *source = doubles(counts)
    with nogil:
        size = engine.workspace(&problem, resamples, source)
    workspace = np.empty(size, np.uint8)
    if problem.points:
        result = np.zeros((problem.bandwidths, problem.values // problem.points))
    else:
        result = np.empty((resamples, problem.bandwidths, problem.values))
    cdef void *work = raw_bytes(workspace)
    cdef double *out = doubles(result)
    cdef ps_cancel flag = integers(cancel)
    with nogil:
        engine.run(&problem, resamples, source, out, work, flag)
    return result


def conditional(task, resamples, cancel):
    cdef const ps_engine *engine = current
    cdef ps_conditional_task problem = conditional_task_of(task)
    cdef ps_rows source = rows_of(resamples)
    cdef size_t k, count = len(resamples.time)
    workspace = np.empty(engine.conditional_workspace(&problem, &source), np.uint8)
    result = np.zeros((count, problem.multiples, problem.knots))
    cdef void *work = raw_bytes(workspace)
    cdef double *out = doubles(result)
    cdef ps_cancel flag = integers(cancel)
    with nogil:
        for k in range(count):
            engine.conditional(&problem, &source, out + k * problem.multiples * problem.knots,
                               work, flag)
            next_sample(&source)
    return result


def bulk(rows, size_t bins, bin, share, points, point_log_odds, cancel):
    cdef const ps_engine *engine = current
    cdef ps_bulk_task task
    task.rows, task.dimensions = rows.covariates.shape
    task.covariates, task.weight = doubles(rows.covariates), doubles(rows.weight)
    task.status, task.stays = doubles(rows.status), doubles(rows.stays)
    task.log_odds, task.node = doubles(rows.log_odds), integers(rows.node)
    task.kernel = kernel_of(rows.kernel)
    task.bins, task.bin, task.share = bins, integers(bin), doubles(share)
    task.points, task.point = len(points), doubles(points)
    task.point_log_odds = doubles(point_log_odds)
    workspace = np.empty(engine.bulk_workspace(&task), np.uint8)
    falls, totals = np.zeros((task.points, bins)), np.ones(task.points)
    cdef void *work = raw_bytes(workspace)
    cdef double *out = doubles(falls)
    cdef double *total = doubles(totals)
    cdef ps_cancel flag = integers(cancel)
    with nogil:
        engine.bulk(&task, out, total, work, flag)
    return falls, totals


def weibull_loss(log_time, events, censored, parameters, double cushion):
    cdef ps_weibull_data data = weibull_data_of(log_time, events, censored)
    gradient = np.empty_like(parameters)
    loss = current.weibull_loss(
        &data, len(parameters), doubles(parameters), cushion, doubles(gradient))
    return loss, gradient


def fit_mixture(log_time, events, censored, double lightest, lower, upper, start):
    cdef ps_weibull_data data = weibull_data_of(log_time, events, censored)
    parameters = np.empty((len(start) // 3, 3))
    loss = ps_fit_mixture(current.weibull_loss, &data, len(parameters), lightest, doubles(lower),
                          doubles(upper), doubles(start), doubles(parameters))
    return parameters, loss
