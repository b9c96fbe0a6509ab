/* The loops that take most of a step. Each keeps a tile of factors in the 32 registers of an FPU,
 * so that it loads and stores less than it multiplies. */
#ifndef LEONAV_TILES_H
#define LEONAV_TILES_H

#include "math/runs.h"

enum { TILE_WIDE = 6, TILE_NARROW = 2 };

/* Fast Givens rotations (Gentleman, 1973) of six arrays against two. For each w, and each n:
 *
 *     wide[w] += to_wide[w][n] * narrow[n];  narrow[n] += to_narrow[w][n] * wide[w]
 *
 * The lengths are whole lanes, and do not fall. An array of length zero is not touched. */
typedef struct {
    float *wide[TILE_WIDE], *narrow[TILE_NARROW];
    int lengths[TILE_WIDE];
    float to_wide[TILE_WIDE][TILE_NARROW], to_narrow[TILE_WIDE][TILE_NARROW];
} leonav_rotations;

void leonav_rotate(const leonav_rotations *tile);

/* matrix += left[0] right[0]' + left[1] right[1]'. The columns are whole runs. */
typedef struct {
    float *matrix;
    int rows, columns, stride;
    const float *left[2], *right[2];
} leonav_rank_two;

void leonav_add_rank_two(const leonav_rank_two *update);

#endif
