/* The Kalman filter's algebra on a covariance kept as U D U'. */
#include "ud.h"

#include <string.h>

#include "physics.h"

/* Below this a state has forgotten its past, and dividing by its scale would lose digits. */
#define SMALLEST_SCALE 1e-6
/* What elimination leaves of a variance below this share is rounding. */
#define SMALLEST_PIVOT 1e-13

static int column_start(int state) { return state * (state - 1) / 2; }

/* Adds weight * v v' to the first `size` states (Agee and Turner). Destroys v. */
LONG_LOOPS static void add_rank_one(leonav_estimate *estimate, int size, double weight,
                                    double *restrict v)
{
    for (int state = size - 1; state >= 0 && weight > 0.0; state--) {
        const double part = v[state];
        const double grown = estimate->d[state] + weight * part * part;
        if (part == 0.0 || !(grown > 0.0)) continue;
        const double inverse = weight / grown, gain = inverse * part;
        double *restrict column = &estimate->u[column_start(state)];
        weight = inverse * estimate->d[state];
        estimate->d[state] = grown;
        for (int row = 0; row < state; row++) {
            v[row] -= part * column[row];
            column[row] += gain * v[row];
        }
    }
}

/* Makes a state exactly zero, keeping the covariance of all the others. */
static void forget(leonav_estimate *estimate, int state)
{
    double v[LEONAV_MAX_STATES];
    double *column = &estimate->u[column_start(state)];
    memcpy(v, column, (size_t)state * sizeof *v);
    memset(column, 0, (size_t)state * sizeof *v);
    add_rank_one(estimate, state, estimate->d[state], v);
    estimate->x[state] = estimate->d[state] = 0.0;
    for (int later = state + 1; later < estimate->count; later++) {
        estimate->u[column_start(later) + state] = 0.0;
    }
}

static int is_carried(const leonav_transition *step)
{
    return step->source >= 0 && step->scale >= SMALLEST_SCALE;
}

/* Closes up the states that are the source of a new one, and returns how many there are. */
static int close_up(leonav_estimate *estimate, const leonav_transition *transition, int count)
{
    int sources[LEONAV_MAX_STATES], kept = 0;
    for (int state = 0; state < count; state++) {
        const int source = transition[state].source;
        if (source < 0) continue;
        if (source != kept) {
            const double *from = &estimate->u[column_start(source)];
            double *to = &estimate->u[column_start(kept)];
            for (int row = 0; row < kept; row++) to[row] = from[sources[row]];
            estimate->x[kept] = estimate->x[source];
            estimate->d[kept] = estimate->d[source];
        }
        sources[kept++] = source;
    }
    return kept;
}

/* Spreads those states out again from the back, with zeros for the new ones between them. */
static void open_up(leonav_estimate *estimate, const leonav_transition *transition, int count,
                    int kept)
{
    for (int state = count - 1; state >= kept; state--) {
        double *to = &estimate->u[column_start(state)];
        if (transition[state].source < 0) {
            estimate->x[state] = estimate->d[state] = 0.0;
            memset(to, 0, (size_t)state * sizeof *to);
            continue;
        }
        int old_row = --kept;
        const double *from = &estimate->u[column_start(kept)];
        for (int row = state - 1; row >= 0; row--) {
            to[row] = transition[row].source < 0 ? 0.0 : from[--old_row];
        }
        estimate->x[state] = estimate->x[kept];
        estimate->d[state] = estimate->d[kept];
    }
}

static void rearrange(leonav_estimate *estimate, const leonav_transition *transition, int count)
{
    int old = 0;
    for (int state = 0; state < count; state++) {
        if (!is_carried(&transition[state])) continue;
        for (; old < transition[state].source; old++) forget(estimate, old);
        old++;
    }
    for (; old < estimate->count; old++) forget(estimate, old);
    open_up(estimate, transition, count, close_up(estimate, transition, count));
    estimate->count = count;
}

LONG_LOOPS static void rescale(leonav_estimate *estimate, const leonav_transition *transition)
{
    double scales[LEONAV_MAX_STATES];
    for (int state = 0; state < estimate->count; state++) {
        const double factor = is_carried(&transition[state]) ? transition[state].scale : 1.0;
        const double inverse = 1.0 / factor;
        double *column = &estimate->u[column_start(state)];
        scales[state] = factor;
        for (int row = 0; row < state; row++) column[row] *= scales[row] * inverse;
        estimate->d[state] *= factor * factor;
        estimate->x[state] = factor * estimate->x[state] + transition[state].shift;
    }
}

void leonav_ud_widen(leonav_estimate *estimate, int state, double variance)
{
    double v[LEONAV_MAX_STATES];
    memset(v, 0, (size_t)state * sizeof *v);
    v[state] = 1.0;
    add_rank_one(estimate, state + 1, variance, v);
}

/* Adds a dense covariance to the first states, one column of its own factors at a time. */
static void add_dense(leonav_estimate *estimate, const leonav_coupling *coupling)
{
    double rest[LEONAV_ORBIT_STATES][LEONAV_ORBIT_STATES], v[LEONAV_ORBIT_STATES];
    memcpy(rest, coupling->noise, sizeof rest);
    for (int state = LEONAV_ORBIT_STATES - 1; state >= 0; state--) {
        const double variance = rest[state][state];
        if (!(variance > SMALLEST_PIVOT * coupling->noise[state][state])) continue;
        for (int row = 0; row <= state; row++) v[row] = rest[state][row] / variance;
        for (int row = 0; row < state; row++) {
            for (int column = 0; column <= row && v[row] != 0.0; column++)
                rest[row][column] -= v[row] * rest[state][column];
        }
        add_rank_one(estimate, state + 1, variance, v);
    }
}

/* The matrix's rows from `dense` on hold only their diagonal. */
static void multiply(const leonav_coupling *coupling, int dense, const double *in, double *out)
{
    for (int row = 0; row < LEONAV_ORBIT_STATES; row++) {
        double sum = coupling->matrix[row][row] * in[row];
        for (int column = 0; column < LEONAV_ORBIT_STATES && row < dense; column++)
            sum += column == row ? 0.0 : coupling->matrix[row][column] * in[column];
        out[row] = sum;
    }
}

/* The first rows of U are multiplied. That leaves a corner which is no longer triangular, and is
 * built again from its columns. */
void leonav_ud_couple(leonav_estimate *estimate, const leonav_coupling *coupling, int dense)
{
    double corner[LEONAV_ORBIT_STATES][LEONAV_ORBIT_STATES], weights[LEONAV_ORBIT_STATES];
    for (int state = 0; state < estimate->count; state++) {
        double old[LEONAV_ORBIT_STATES] = {0.0}, *column = &estimate->u[column_start(state)];
        if (state >= LEONAV_ORBIT_STATES) {
            memcpy(old, column, sizeof old);
            multiply(coupling, dense, old, column);
            continue;
        }
        memcpy(old, column, (size_t)state * sizeof *old);
        old[state] = 1.0;
        multiply(coupling, dense, old, corner[state]);
        weights[state] = estimate->d[state];
        estimate->d[state] = 0.0;
        memset(column, 0, (size_t)state * sizeof *column);
    }
    for (int state = LEONAV_ORBIT_STATES - 1; state >= 0; state--)
        add_rank_one(estimate, state < dense ? dense : state + 1, weights[state], corner[state]);
    add_dense(estimate, coupling);
}

void leonav_ud_predict(leonav_estimate *estimate, const leonav_transition *transition, int count)
{
    double v[LEONAV_MAX_STATES];
    rearrange(estimate, transition, count);
    rescale(estimate, transition);
    for (int state = 0; state < count; state++) {
        if (transition[state].variance > 0.0)
            leonav_ud_widen(estimate, state, transition[state].variance);
    }
    for (int state = 0; state < count; state++) v[state] = transition[state].shared_sigma;
    add_rank_one(estimate, count, 1.0, v);
}

/* One entry of H U. A row's states are in rising order. */
static double project(const leonav_estimate *estimate, const leonav_row *row, int state)
{
    const double *column = &estimate->u[column_start(state)];
    double sum = 0.0;
    int term = 0;
    for (; term < row->terms && row->state[term] < state; term++) {
        sum += row->weight[term] * column[row->state[term]];
    }
    return term < row->terms && row->state[term] == state ? sum + row->weight[term] : sum;
}

double leonav_ud_innovation(const leonav_estimate *estimate, const leonav_row *row)
{
    double innovation = row->value;
    for (int term = 0; term < row->terms; term++) {
        innovation -= row->weight[term] * estimate->x[row->state[term]];
    }
    return innovation;
}

/* One row's way through the columns of U. */
typedef struct {
    double variance, inverse; /* of its innovation, so far */
    double spread, pull;      /* in this column */
} sweep;

static void enter_column(double part, double *d, sweep *row)
{
    const double earlier_variance = row->variance;
    row->spread = *d * part;
    row->pull = -part * row->inverse;
    row->variance += row->spread * part;
    row->inverse = 1.0 / row->variance;
    *d *= earlier_variance * row->inverse;
}

/* The second row needs of a column only what the first leaves in it, and its product with that
 * can be had beforehand. So both go through U in one pass. */
LONG_LOOPS void leonav_ud_update(leonav_estimate *estimate, const leonav_row *rows, int count,
                                 double (*gains)[LEONAV_MAX_STATES])
{
    static const leonav_row no_row = {0, {0}, {0.0}, 0.0, 1.0, 0, 0.0};
    const leonav_row *other = count > 1 ? &rows[1] : &no_row;
    double first_gain[LEONAV_MAX_STATES], second_gain[LEONAV_MAX_STATES];
    sweep first = {rows->variance, 1.0 / rows->variance, 0.0, 0.0};
    sweep second = {other->variance, 1.0 / other->variance, 0.0, 0.0};
    double overlap = 0.0; /* of the second row with the first's gain */
    for (int state = 0; state < estimate->count; state++) {
        double *column = &estimate->u[column_start(state)];
        const double part = project(estimate, other, state);
        enter_column(project(estimate, rows, state), &estimate->d[state], &first);
        enter_column(part + first.pull * overlap, &estimate->d[state], &second);
        overlap += first.spread * part;
        first_gain[state] = first.spread;
        second_gain[state] = second.spread;
        for (int above = 0; above < state; above++) {
            const double old = column[above], between = old + first.pull * first_gain[above];
            column[above] = between + second.pull * second_gain[above];
            first_gain[above] += first.spread * old;
            second_gain[above] += second.spread * between;
        }
    }
    for (int row = 0; row < count; row++) {
        const double innovation = leonav_ud_innovation(estimate, &rows[row]);
        for (int state = 0; state < estimate->count; state++) {
            gains[row][state] =
                row ? second_gain[state] * second.inverse : first_gain[state] * first.inverse;
            estimate->x[state] += gains[row][state] * innovation;
        }
    }
}

double leonav_ud_variance(const leonav_estimate *estimate, int state)
{
    double variance = estimate->d[state];
    for (int later = state + 1; later < estimate->count; later++) {
        const double part = estimate->u[column_start(later) + state];
        variance += estimate->d[later] * part * part;
    }
    return variance;
}

void leonav_ud_block(const leonav_estimate *estimate, int first, int size, double *covariance)
{
    memset(covariance, 0, (size_t)(size * size) * sizeof *covariance);
    for (int later = first; later < estimate->count; later++) {
        const double *column = &estimate->u[column_start(later) + first];
        for (int row = 0; row < size && first + row <= later; row++) {
            const double spread = estimate->d[later] * (first + row == later ? 1.0 : column[row]);
            for (int other = 0; other <= row; other++)
                covariance[row * size + other] +=
                    spread * (first + other == later ? 1.0 : column[other]);
        }
    }
    for (int row = 0; row < size; row++) {
        for (int other = 0; other < row; other++)
            covariance[other * size + row] = covariance[row * size + other];
    }
}

void leonav_ud_column(const leonav_estimate *estimate, int state, double *covariances)
{
    memset(covariances, 0, (size_t)estimate->count * sizeof *covariances);
    for (int later = state; later < estimate->count; later++) {
        const double *column = &estimate->u[column_start(later)];
        const double spread = estimate->d[later] * (later == state ? 1.0 : column[state]);
        for (int row = 0; row < later; row++) covariances[row] += spread * column[row];
        covariances[later] += spread;
    }
}

LONG_LOOPS void leonav_ud_project(const leonav_estimate *estimate, const leonav_row *rows,
                                  int count, double *covariance)
{
    double parts[LEONAV_MAX_ROWS];
    memset(covariance, 0, (size_t)(count * count) * sizeof *covariance);
    for (int state = 0; state < estimate->count; state++) {
        for (int row = 0; row < count; row++) {
            parts[row] = project(estimate, &rows[row], state);
            if (parts[row] == 0.0) continue;
            const double spread = estimate->d[state] * parts[row];
            double *sums = &covariance[row * count];
            for (int other = 0; other <= row; other++) sums[other] += spread * parts[other];
        }
    }
}
