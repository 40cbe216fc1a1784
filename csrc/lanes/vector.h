/* A vector of LANES doubles. Arithmetic operators work lane by lane, and accept plain doubles. */

#if LANES == 1

typedef double vec;
#define LANE(v, lane) (v)
PS_INLINE vec splat(double x) { return x; }
PS_INLINE vec if_less(vec a, vec b, vec yes, vec no) { return a < b ? yes : no; }
PS_INLINE vec exp_negative(vec x) { return x < -690 ? 0 : exp(x); }

#else

typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t bits __attribute__((vector_size(8 * LANES)));
#define LANE(v, lane) (v)[lane]
PS_INLINE vec splat(double x) { return x - (vec){0}; }

PS_INLINE vec if_less(vec a, vec b, vec yes, vec no) {
    bits less = (bits)(a < b);
    return (vec)((less & (bits)yes) | (~less & (bits)no));
}

/* exp(x) for x <= 0, to a relative 1e-12, and 0 before it would turn subnormal and slow.
 * Writes x = k log 2 + r, sums the series of exp(r), and adds k to the exponent field. */
PS_INLINE vec exp_negative(vec x) {
    const double rounder = 0x1.8p52; /* adding it leaves the nearest integer in the low bits */
    vec shifted = x * 1.4426950408889634 + rounder;
    vec r = x - (shifted - rounder) * 0.6931471805599453, r2 = r * r, r4 = r2 * r2;
    vec low = (1 + r) + r2 * (1. / 2 + r * (1. / 6));
    vec middle = (1. / 24 + r * (1. / 120)) + r2 * (1. / 720 + r * (1. / 5040));
    vec high = (1. / 40320 + r * (1. / 362880)) + r2 * (1. / 3628800);
    vec series = low + r4 * (middle + r4 * high);
    return if_less(x, splat(-690), splat(0), (vec)((bits)series + ((bits)shifted << 52)));
}

#endif

PS_INLINE vec at_least(vec x, vec floor) { return if_less(x, floor, floor, x); }
