#include "likelihood.h"

enum { NODES = PS_PANEL_NODES, FEWEST_ROWS = 3 * NODES / 2, REST = 24 };

/* A component whose shape times the panel's width is larger could hide between two nodes. */
static const double SHARPEST = 100;

typedef struct {
    double parameters[3 * PS_MAX_COMPONENTS];
    ps_component components[PS_MAX_COMPONENTS];
} point;

void ps_r_prepare_mixture(ps_r_mixture *m, const ps_weibull_data *data, ps_weibull_loss row_loss,
                          ps_panel_loss panel_loss) {
    m->data = *data;
    m->row_loss = row_loss;
    m->panel_loss = panel_loss;
    for (int j = 0; j < NODES; j++) {
        m->nodes[j] = -cos(acos(-1) * j / (NODES - 1));
        m->probes[j] = (j % 2 ? -1. : 1.) * (j % (NODES - 1) ? 2 : 1) / (NODES - 1);
        m->probes[NODES + j] = m->probes[j] * m->nodes[j];
    }
    for (int k = 0; k < PS_PANELS; k++) m->panels[k].has_nodes = m->panels[k].rest = 0;
}

/* Shares each row among the nodes by the barycentric formula, whose weights are the first probe. */
static void place_nodes(const ps_r_mixture *m, const ps_weibull_data *rows, ps_panel *panel) {
    double first = rows->log_time[0], half = (rows->log_time[rows->rows - 1] - first) / 2;
    *panel = (ps_panel){.has_nodes = 1};
    for (int j = 0; j < NODES; j++) panel->log_time[j] = first + half * (1 + m->nodes[j]);
    for (size_t i = 0; i < rows->rows; i++) {
        double u = (rows->log_time[i] - first) / half - 1, share[NODES], total = 0;
        /* The offset matters only to a row on a node, which then goes to that node alone. */
        for (int j = 0; j < NODES; j++) share[j] = m->probes[j] / (u - m->nodes[j] + 1e-100);
        for (int j = 0; j < NODES; j++) total += share[j];
        double events = rows->events[i] / total, censored = rows->censored[i] / total;
        for (int j = 0; j < NODES; j++) {
            panel->events[j] += events * share[j];
            panel->censored[j] += censored * share[j];
        }
        panel->log_jacobian += rows->events[i] * rows->log_time[i];
        panel->has_events |= rows->events[i] > 0;
        panel->has_censored |= rows->censored[i] > 0;
    }
}

static int could_hide_a_component(const ps_r_mixture *m, const ps_weibull_data *rows,
                                  const point *p) {
    double first = rows->log_time[0], last = rows->log_time[rows->rows - 1];
    for (const ps_component *c = p->components; c < p->components + m->components; c++)
        if (c->shape * (last - first) > SHARPEST && c->log_scale > first && c->log_scale < last)
            return 1;
    return 0;
}

static ps_weibull_data slice(const ps_weibull_data *data, size_t first, size_t past) {
    return (ps_weibull_data){past - first, data->log_time + first, data->events + first,
                             data->censored + first};
}

static double loss_of_panel(ps_r_mixture *m, int index, ps_weibull_data rows, const point *p) {
    if (index >= PS_PANELS || rows.rows < FEWEST_ROWS)
        return m->row_loss(&rows, m->components, p->parameters, 0, NULL);
    ps_panel *panel = m->panels + index;
    if (panel->rest) {
        panel->rest--;
    } else if (!could_hide_a_component(m, &rows, p)) {
        if (!panel->has_nodes) place_nodes(m, &rows, panel);
        double loss = m->panel_loss(panel, m->probes, m->components, p->components);
        if (isfinite(loss)) return loss + panel->log_jacobian;
        panel->rest = REST;
    }
    double loss = loss_of_panel(m, 2 * index + 1, slice(&rows, 0, rows.rows / 2), p);
    return loss + loss_of_panel(m, 2 * index + 2, slice(&rows, rows.rows / 2, rows.rows), p);
}

/* R's density starts from shape (t / scale)^(shape - 1). Where that overflows it is NaN, not 0,
 * which walls in a component that would otherwise collapse onto tied times. R takes the density
 * of censored rows too, so the last time decides. */
static int overflows(const ps_component *c, double log_time) {
    double log_power = (c->shape - 1) * (log_time - c->log_scale);
    return log_power > 0 && isinf(c->shape * exp(log_power));
}

double ps_r_mixture_loss(const double *x, void *mixture) {
    ps_r_mixture *m = mixture;
    point p;
    double remaining = 1;
    for (int c = 0; c < m->components; c++) {
        double weight = c + 1 < m->components ? x[2 * m->components + c] : remaining;
        remaining -= weight;
        memcpy(p.parameters + 3 * c, (double[]){x[2 * c], x[2 * c + 1], weight}, 3 * sizeof *x);
        p.components[c] = (ps_component){x[2 * c], log(x[2 * c + 1]), weight};
        if (overflows(p.components + c, m->data.log_time[m->data.rows - 1])) return NAN;
    }
    return loss_of_panel(m, 0, m->data, &p);
}
