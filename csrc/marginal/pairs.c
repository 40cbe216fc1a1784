#include "pairs.h"

/* Power moments of the rows that pair with the current one, for both components of `left`. */
typedef struct {
    double first[PS_MAX_PAIR_TERMS], second[PS_MAX_PAIR_TERMS];
} partners;

PS_INLINE void fill_powers(int terms, double x, double *powers) {
    powers[0] = 1;
    powers[1] = x;
    PS_UNROLL
    for (int a = 2; a < terms; a++) powers[a] = powers[a / 2] * powers[a - a / 2];
}

PS_INLINE void add_partner(int terms, partners *set, const double *left, double x) {
    double powers[PS_MAX_PAIR_TERMS];
    fill_powers(terms, x, powers);
    for (int a = 0; a < terms; a++) {
        set->first[a] += left[0] * powers[a];
        set->second[a] += left[1] * powers[a];
    }
}

/* Only a + b < terms is ever needed. */
PS_INLINE void add_pairs(int terms, const partners *set, const double *right, double diagonal,
                         double x, double *out) {
    double powers[PS_MAX_PAIR_TERMS];
    fill_powers(terms, x, powers);
    PS_UNROLL
    for (int a = 0; a < terms; a++) {
        double moment = right[0] * set->first[a] + right[1] * set->second[a] + diagonal * powers[a];
        for (int b = 0; b < terms - a; b++) out[a * terms + b] += moment * powers[b];
    }
}

/* Pairs j <= k among rows first .. end - 1, with x = offset + (time - origin) * scale. */
PS_INLINE void all_pairs(int terms, const ps_pair_weights *p, size_t first, size_t end,
                         double origin, double scale, double offset, double *out) {
    partners set = {{0}, {0}};
    for (size_t k = first; k < end; k++) {
        double x = offset + (p->time[k] - origin) * scale;
        add_pairs(terms, &set, p->right + 2 * k, p->diagonal[k], x, out);
        add_partner(terms, &set, p->left + 2 * k, x);
    }
}

/* Blocks are one width long, so a row pairs with its own block and the end of the one before. */
PS_INLINE void near_pairs(int terms, const ps_pair_weights *p, double width, double *out) {
    const double *time = p->time;
    double scale = ps_inverse(width);
    for (size_t first = 0, end = 1; first < p->rows; first = end++) {
        double origin = time[first];
        while (end < p->rows && time[end] - origin < width) end++;
        all_pairs(terms, p, first, end, origin, scale, -0.5, out);

        partners set = {{0}, {0}};
        for (size_t k = end, j = first; k-- > first;) {
            for (; j > 0 && time[k] - time[j - 1] < width; j--)
                add_partner(terms, &set, p->left + 2 * (j - 1), (time[j - 1] - origin) * scale);
            if (j < first)
                add_pairs(terms, &set, p->right + 2 * k, 0, (time[k] - origin) * scale, out);
        }
    }
}

PS_INLINE size_t rows_before(const ps_pair_weights *p, double limit) {
    size_t count = 0;
    while (count < p->rows && p->time[count] < limit) count++;
    return count;
}

/* Rows below width / 2 all pair with each other. A later row has the fewer partners the later it
 * is, so those rows are visited backward. */
PS_INLINE void mirror_pairs(int terms, const ps_pair_weights *p, double width, double *out) {
    double scale = ps_inverse(width);
    size_t half = rows_before(p, width / 2);
    all_pairs(terms, p, 0, half, 0, scale, -0.5, out);

    partners set = {{0}, {0}};
    for (size_t k = rows_before(p, width), j = 0; k-- > half;) {
        for (; j < half && p->time[j] + p->time[k] < width; j++)
            add_partner(terms, &set, p->left + 2 * j, p->time[j] * scale - 0.5);
        add_pairs(terms, &set, p->right + 2 * k, 0, p->time[k] * scale - 0.5, out);
    }
}

PS_INLINE void pair_moments(int terms, const ps_pair_weights *p, ps_pairing pairing, double width,
                            double *out) {
    double sums[PS_MAX_PAIR_TERMS * PS_MAX_PAIR_TERMS];
    size_t bytes = (size_t)(terms * terms) * sizeof *sums;
    memset(sums, 0, bytes);
    if (pairing == PS_NEAR)
        near_pairs(terms, p, width, sums);
    else if (pairing == PS_MIRROR)
        mirror_pairs(terms, p, width, sums);
    else
        all_pairs(terms, p, 0, rows_before(p, width), 0, -ps_inverse(width), 1, sums);
    memcpy(out, sums, bytes);
}

void ps_pair_moments(const ps_pair_weights *pairs, ps_pairing pairing, double width, int terms,
                     double *out) {
    if (terms == 5) /* the two sizes of the default kernel get unrolled copies */
        pair_moments(5, pairs, pairing, width, out);
    else if (terms == 8)
        pair_moments(8, pairs, pairing, width, out);
    else
        pair_moments(terms, pairs, pairing, width, out);
}
