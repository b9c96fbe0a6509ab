/* Turns the updated estimate into a solution, and keeps what the next epoch starts from. */
#include "attitude.h"
#include "geometry.h"
#include "matrix.h"
#include "stages.h"
#include "ud.h"

/* Beyond this the position is the linearisation point's more than the data's. */
#define WORST_SIGMA_M 150.0
#define FARTHEST_CORRECTION_M 2e3

static leonav_time shifted(leonav_time time, double seconds)
{
    time.seconds += seconds;
    if (time.seconds < 0.0) {
        time.seconds += WEEK_S;
        time.week--;
    }
    if (time.seconds >= WEEK_S) {
        time.seconds -= WEEK_S;
        time.week++;
    }
    return time;
}

static void position_covariance(const leonav_filter *filter, double covariance[9])
{
    leonav_row rows[3];
    for (int axis = 0; axis < 3; axis++) {
        rows[axis].terms = 1;
        rows[axis].state[0] = (uint16_t)(POSITION + axis);
        rows[axis].weight[0] = 1.0;
    }
    leonav_ud_project(&filter->estimate, rows, 3, covariance);
    covariance[1] = covariance[3];
    covariance[2] = covariance[6];
    covariance[5] = covariance[7];
}

static int read_estimate(leonav_filter *filter, leonav_solution *solution, double covariance[9])
{
    int satellites, redundancy, first_system = LEONAV_SYSTEMS;
    solution->pdop = leonav_pdop(filter, &satellites, &redundancy);
    solution->satellites = satellites;
    position_covariance(filter, covariance);
    for (int axis = 0; axis < 3; axis++) solution->sigma_m[axis] = sqrt(covariance[4 * axis]);
    if (!(solution->pdop <= filter->config.max_pdop && norm(solution->sigma_m) < WORST_SIGMA_M &&
          norm(&filter->estimate.x[POSITION]) < FARTHEST_CORRECTION_M)) {
        return 0;
    }
    solution->status = LEONAV_STATUS_CODE;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        if (channel->usage == USE_NOTHING) continue;
        if (channel->usage != USE_CODE) solution->status = LEONAV_STATUS_GRAPHIC;
        if (system_of(channel->satellite) < first_system)
            first_system = system_of(channel->satellite);
    }
    filter->clock_system = first_system;
    solution->clock_m = filter->motion.clock_m[first_system] +
                        filter->estimate.x[CLOCK + first_system] - filter->cosmetic_clock_m;
    return fabs(solution->clock_m) < WEEK_S * LIGHT_M_S;
}

/* Moves the antenna from the linearisation point to its best place. */
static void settle(leonav_filter *filter, const leonav_solution *solution, int solved)
{
    leonav_motion *motion = &filter->motion;
    double correction_m[3] = {0.0};
    if (solved) {
        memcpy(correction_m, &filter->estimate.x[POSITION], sizeof correction_m);
        motion->sigma_m = norm(solution->sigma_m);
        motion->coasting_s = 0.0;
    } else {
        if (filter->has_displacement) {
            add_scaled(filter->last_motion.position_m, -1.0, motion->position_m, correction_m);
            add_scaled(correction_m, 1.0, filter->displacement_m, correction_m);
        }
        if (!(norm(correction_m) < FARTHEST_CORRECTION_M))
            memset(correction_m, 0, sizeof correction_m);
        motion->sigma_m = filter->last_motion.has_velocity
                              ? motion->sigma_m + 0.1 * filter->interval_s
                              : WORST_SIGMA_M;
        motion->coasting_s += filter->interval_s;
    }
    add_scaled(motion->position_m, 1.0, correction_m, motion->position_m);
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        channel->has_residual = channel->in_arc && channel->sight.source;
        channel->last_residual_m =
            phase_residual_m(channel) + dot(channel->sight.direction, correction_m);
    }
}

static void move_to_centre_of_mass(leonav_filter *filter, const leonav_epoch *epoch,
                                   const double covariance[9], leonav_solution *solution)
{
    const leonav_motion *motion = &filter->motion;
    leonav_attitude attitude;
    leonav_receiver_attitude(filter, epoch, &attitude);
    for (int axis = 0; axis < 3 && motion->has_velocity; axis++) {
        double spread[3];
        leonav_multiply(covariance, attitude.orbital[axis], 3, spread);
        solution->orbital_sigma_m[axis] = sqrt(larger(dot(attitude.orbital[axis], spread), 0.0));
    }
    add_scaled(motion->position_m, -1.0, attitude.lever_m, solution->position_m);
    solution->has_velocity = motion->has_velocity;
    if (motion->has_velocity) {
        double swing_m[3] = {0.0};
        if (filter->has_lever) add_scaled(attitude.lever_m, -1.0, filter->lever_m, swing_m);
        add_scaled(motion->velocity_m_s, filter->has_lever ? -1.0 / filter->interval_s : 0.0,
                   swing_m, solution->velocity_m_s);
    }
    memcpy(filter->lever_m, attitude.lever_m, sizeof filter->lever_m);
}

void leonav_conclude(leonav_filter *filter, const leonav_inputs *inputs, leonav_solution *solution)
{
    const int located = filter->motion.has_position;
    double covariance[9];
    const int solved = located && read_estimate(filter, solution, covariance);
    if (located) {
        settle(filter, solution, solved);
        leonav_find_velocity(filter, solved);
    }
    if (solved) {
        move_to_centre_of_mass(filter, inputs->epoch, covariance, solution);
        solution->time = shifted(filter->time, -solution->clock_m / LIGHT_M_S);
    } else {
        memset(solution, 0, sizeof *solution);
        solution->time = shifted(filter->time, located ? filter->motion.delay_s : 0.0);
    }
    filter->is_solved = solved;
    filter->has_lever = solved && filter->motion.has_velocity;
}
