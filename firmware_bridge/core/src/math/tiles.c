/* The tiled loops. They fuse each multiplication with its addition, on every processor alike. */
#include "math/tiles.h"

#include <stdint.h>

#if defined(FP_FAST_FMAF) || defined(__FP_FAST_FMAF) || defined(__ARM_FEATURE_FMA) ||              \
    defined(__FMA__)
enum { HAS_FMA = 1 };
#else
enum { HAS_FMA = 0 };
#endif

/* Without the instruction, fmaf is a slow call. A product of floats is exact in a double, and
 * rounding the sum twice gives the same bits unless it lands halfway between two floats. */
ALWAYS static inline float multiply_add(int has_fma, float a, float b, float sum)
{
    if (has_fma) return fmaf(a, b, sum);
    const double wide = (double)a * (double)b + (double)sum;
    uint64_t bits;
    memcpy(&bits, &wide, sizeof bits);
    return (bits & 0x1fffffffu) == 0x10000000u ? fmaf(a, b, sum) : (float)wide;
}

typedef struct {
    float to_wide[TILE_NARROW], to_narrow[TILE_NARROW];
} rotation_pair;

ALWAYS static inline rotation_pair pair_of(const leonav_rotations *tile, int index)
{
    const rotation_pair pair = {{tile->to_wide[index][0], tile->to_wide[index][1]},
                                {tile->to_narrow[index][0], tile->to_narrow[index][1]}};
    return pair;
}

ALWAYS static inline float turn(int has_fma, rotation_pair by, float wide, float *first,
                                float *second)
{
    wide = multiply_add(has_fma, by.to_wide[0], *first, wide);
    *first = multiply_add(has_fma, by.to_narrow[0], wide, *first);
    wide = multiply_add(has_fma, by.to_wide[1], *second, wide);
    *second = multiply_add(has_fma, by.to_narrow[1], wide, *second);
    return wide;
}

ALWAYS static inline void rotate_six(int has_fma, const leonav_rotations *tile, float *restrict w0,
                                     float *restrict w1, float *restrict w2, float *restrict w3,
                                     float *restrict w4, float *restrict w5, float *restrict n0,
                                     float *restrict n1)
{
    const rotation_pair p0 = pair_of(tile, 0), p1 = pair_of(tile, 1), p2 = pair_of(tile, 2);
    const rotation_pair p3 = pair_of(tile, 3), p4 = pair_of(tile, 4), p5 = pair_of(tile, 5);
    const int length = tile->lengths[0] & -LEONAV_LANES; /* so the loop needs no remainder */
    for (int row = 0; row < length; row++) {
        float first = n0[row], second = n1[row];
        w0[row] = turn(has_fma, p0, w0[row], &first, &second);
        w1[row] = turn(has_fma, p1, w1[row], &first, &second);
        w2[row] = turn(has_fma, p2, w2[row], &first, &second);
        w3[row] = turn(has_fma, p3, w3[row], &first, &second);
        w4[row] = turn(has_fma, p4, w4[row], &first, &second);
        w5[row] = turn(has_fma, p5, w5[row], &first, &second);
        n0[row] = first;
        n1[row] = second;
    }
}

ALWAYS static inline void rotate_one(int has_fma, rotation_pair by, int length,
                                     float *restrict wide, float *restrict n0, float *restrict n1)
{
    for (int row = 0; row < (length & -LEONAV_LANES); row++)
        wide[row] = turn(has_fma, by, wide[row], &n0[row], &n1[row]);
}

ALWAYS static inline void rotate(int has_fma, const leonav_rotations *tile)
{
    float *const *wide = tile->wide, *const *narrow = tile->narrow;
    const int shared = tile->lengths[0];
    rotate_six(has_fma, tile, wide[0], wide[1], wide[2], wide[3], wide[4], wide[5], narrow[0],
               narrow[1]);
    if (tile->lengths[TILE_WIDE - 1] == shared) return;
    for (int index = 1; index < TILE_WIDE; index++) {
        rotate_one(has_fma, pair_of(tile, index), tile->lengths[index] - shared,
                   wide[index] + shared, narrow[0] + shared, narrow[1] + shared);
    }
}

ALWAYS static inline void add_to_run(int has_fma, float *restrict run, int rows, int stride,
                                     const float *restrict left0, const float *restrict left1,
                                     const float *restrict right0, const float *restrict right1)
{
    UNROLL(ACROSS_RUNS)
    for (int row = 0; row < rows; row++, run += stride) {
        const float first = left0[row], second = left1[row];
        UNROLL(WITHIN_A_RUN)
        for (int index = 0; index < RUN; index++) {
            run[index] = multiply_add(has_fma, second, right1[index],
                                      multiply_add(has_fma, first, right0[index], run[index]));
        }
    }
}

ALWAYS static inline void add_rank_two(int has_fma, const leonav_rank_two *update)
{
    for (int start = 0; start < update->columns; start += RUN) {
        add_to_run(has_fma, update->matrix + start, update->rows, update->stride, update->left[0],
                   update->left[1], update->right[0] + start, update->right[1] + start);
    }
}

/* A host build for x86-64 holds each loop twice, and asks the processor which to take. Not on
 * Windows, where gcc does not align the stack for such vectors (its bug 54412). */
#if defined(LEONAV_HOST) && defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)
#define ENTRY(name, type)                                                                          \
    __attribute__((target("avx2,fma"))) static void name##_with_fma(const type *task)              \
    {                                                                                              \
        name(1, task);                                                                             \
    }                                                                                              \
    void leonav_##name(const type *task)                                                           \
    {                                                                                              \
        const int has_both = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");      \
        has_both ? name##_with_fma(task) : name(HAS_FMA, task);                                    \
    }
#else
#define ENTRY(name, type)                                                                          \
    void leonav_##name(const type *task) { name(HAS_FMA, task); }
#endif

ENTRY(rotate, leonav_rotations)
ENTRY(add_rank_two, leonav_rank_two)
