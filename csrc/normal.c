#include "normal.h"

/* Taylor series about every 1/32 from -9 to 9, beyond which Phi is within 1e-18 of 0 or 1. */
enum { REACH = 9, STEPS = 32, MIDDLE = REACH * STEPS, TERMS = 8 };
static double series[2 * MIDDLE + 1][TERMS];

static double normal(double u) { return erfc(-u / sqrt(2)) / 2; }

void ps_tabulate_normal(void) {
    for (int i = 0; i <= 2 * MIDDLE; i++) {
        /* The k-th derivative is the density times a Hermite polynomial in -u. */
        double u = (double)(i - MIDDLE) / STEPS, hermite = 1, before = 0;
        double factor = exp(-u * u / 2) / sqrt(2 * acos(-1));
        series[i][0] = normal(u);
        for (int k = 1; k < TERMS; k++) {
            series[i][k] = hermite * (factor /= k * STEPS);
            double next = -u * hermite - (k - 1) * before;
            before = hermite;
            hermite = next;
        }
    }
}

void ps_normal_sums(size_t rows, const double *time, const double *mass, size_t count,
                    const double *points, double bandwidth, double *out) {
    double inverse = ps_inverse(bandwidth);
    for (size_t t = 0; t < count; t++) {
        double sum = 0;
        for (size_t i = 0; i < rows; i++) {
            double u = (time[i] - points[t]) * inverse;
            if (!(fabs(u) < REACH)) {
                sum += u > 0 ? mass[i] : 0;
                continue;
            }
            int nearest = (int)(u * STEPS + (MIDDLE + 0.5));
            const double *c = series[nearest], d = u * STEPS - (nearest - MIDDLE), d2 = d * d;
            double low = (c[0] + d * c[1]) + d2 * (c[2] + d * c[3]);
            sum += mass[i] * (low + d2 * d2 * ((c[4] + d * c[5]) + d2 * (c[6] + d * c[7])));
        }
        for (size_t i = sum < 1e-4 ? 0 : rows; i < rows; i++) { /* only then does the tail count */
            double u = (time[i] - points[t]) * inverse;
            if (u <= -REACH) sum += mass[i] * normal(u);
        }
        out[t] = sum;
    }
}
