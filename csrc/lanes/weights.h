/* Kernel weights of a resample's rows at one point, with one bandwidth in each lane. */
#ifndef PS_LANES_WEIGHTS_H
#define PS_LANES_WEIGHTS_H

#include "../conditional/conditional.h"
#include "vector.h"

/* Each covariate has one squared distance, or three with its mirror images. */
static size_t images_of(const ps_conditional_task *task) { return task->bounds ? 3 : 1; }

/* Gaussian weights are exp(-sum of squares / 2) times a factor of 1 to 3 for each mirrored
 * covariate. This rewrites a row's squares as those exponents, the sum coming first and measured
 * from the heaviest row, so that the weights cannot all underflow. */
static void to_exponents(const ps_conditional_task *task, size_t rows, size_t dimensions,
                         double *squares) {
    size_t images = images_of(task), width = dimensions * images;
    double sign = task->reciprocal ? 0.5 : -0.5, heaviest = -INFINITY;
    for (size_t i = 0; i < rows; i++) {
        double *row = squares + i * width, sum = 0;
        for (size_t d = 0; d < width; d += images) {
            sum += row[d];
            for (size_t k = 1; k < images; k++) row[d + k] = -0.5 * fabs(row[d + k] - row[d]);
        }
        row[0] = sign * sum;
        heaviest = row[0] > heaviest ? row[0] : heaviest;
    }
    for (size_t i = 0; i < rows; i++) squares[i * width] -= heaviest;
}

static void measure_distances(const ps_conditional_task *task, const ps_rows *resample,
                              double *squares) {
    size_t dimensions = resample->dimensions, images = images_of(task);
    for (size_t d = 0; d < dimensions; d++) {
        double inverse = ps_inverse(task->bandwidth[d]);
        for (size_t k = 0; k < images; k++) { /* mirroring the point equals mirroring the row */
            double point = k ? 2 * task->bounds[2 * d + k - 1] - task->point[d] : task->point[d];
            for (size_t i = 0; i < resample->rows; i++) {
                double u = (resample->covariates[i * dimensions + d] - point) * inverse;
                squares[(i * dimensions + d) * images + k] = fabs(u) < 1e100 ? u * u : 1e200;
            }
        }
    }
    if (task->kernel.family == PS_GAUSSIAN) to_exponents(task, resample->rows, dimensions, squares);
}

/* 0 before it would turn subnormal, which is slow to compute with. */
PS_INLINE vec exp_negative(vec x) {
    return if_less(x, splat(-690), splat(0), exponential(at_least(x, splat(-690))));
}

PS_INLINE vec gaussian_weight(const ps_conditional_task *task, size_t dimensions, const double *row,
                              vec scale) {
    vec weight = exp_negative(row[0] * scale);
    for (size_t d = 0; task->bounds && d < dimensions; d++, row += 3) {
        vec mirrored = 1 + exp_negative(row[1] * scale) + exp_negative(row[2] * scale);
        weight = task->reciprocal ? weight / mirrored : weight * mirrored;
    }
    return weight;
}

PS_INLINE vec kernel_height(ps_kernel kernel, vec square) {
    if (kernel.family == PS_CAUCHY) return 1 / (1 + square);
    vec base = at_least(1 - square, splat(0)), height = base;
    for (int k = 1; k < kernel.power; k++) height *= base;
    return height;
}

PS_INLINE vec product_weight(const ps_conditional_task *task, size_t dimensions, const double *row,
                             vec scale) {
    vec weight = splat(1);
    for (size_t d = 0; d < dimensions; d++) {
        vec sum = kernel_height(task->kernel, *row++ * scale);
        for (size_t k = 1; k < images_of(task); k++)
            sum += kernel_height(task->kernel, *row++ * scale);
        weight *= sum;
    }
    return task->reciprocal ? 1 / at_least(weight, splat(1e-290)) : weight;
}

/* `scale` is 1 / multiple^2. */
static void fill_weights(const ps_conditional_task *task, const ps_rows *resample,
                         const double *squares, vec scale, vec *restrict weight) {
    size_t dimensions = resample->dimensions, width = dimensions * images_of(task);
    if (task->kernel.family == PS_GAUSSIAN)
        for (size_t i = 0; i < resample->rows; i++)
            weight[i] = gaussian_weight(task, dimensions, squares + i * width, scale);
    else
        for (size_t i = 0; i < resample->rows; i++)
            weight[i] = product_weight(task, dimensions, squares + i * width, scale);
}

#endif
