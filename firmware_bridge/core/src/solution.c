/* Turns the updated estimate into a solution, and keeps what the next epoch starts from. */
#include "attitude.h"
#include "geometry.h"
#include "stages.h"

/* Beyond this the position is the linearisation point's more than the data's. */
#define WORST_SIGMA_M 150.0
#define FARTHEST_CORRECTION_M 2e3

static void note_usage(leonav_filter *filter, leonav_solution *solution)
{
    int first_system = LEONAV_SYSTEMS;
    solution->status = LEONAV_STATUS_CODE;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        if (channel->usage == USE_NOTHING) continue;
        if (channel->usage != USE_CODE)
            solution->status =
                is_iono_free(filter) ? LEONAV_STATUS_IONO_FREE : LEONAV_STATUS_GRAPHIC;
        if (system_of(channel->satellite) < first_system)
            first_system = system_of(channel->satellite);
    }
    filter->clock_system = first_system;
    solution->clock_m = filter->motion.clock_m[first_system] +
                        filter->estimate.x[clock_state(filter, first_system)] -
                        filter->cosmetic_clock_m;
}

static int read_estimate(leonav_filter *filter, leonav_solution *solution, double covariance[9])
{
    int satellites, redundancy;
    const double pdop = leonav_pdop(filter, &satellites, &redundancy);
    leonav_ud_block(&filter->estimate, POSITION, 3, covariance);
    const double sigma_m = sqrt(trace(covariance)), moved_m = norm(&filter->estimate.x[POSITION]);
    if (filter->has_orbit ? !isfinite(sigma_m + moved_m)
                          : !(pdop <= filter->config.max_pdop && sigma_m < WORST_SIGMA_M &&
                              moved_m < FARTHEST_CORRECTION_M)) {
        return 0;
    }
    if (leonav_spare_ranges(filter)) {
        solution->pdop = redundancy < 0 ? 0.0 : pdop;
        solution->satellites = satellites;
        note_usage(filter, solution);
    } else {
        solution->status = LEONAV_STATUS_PROPAGATED;
        solution->clock_m = -LIGHT_M_S * filter->motion.delay_s;
    }
    return fabs(solution->clock_m) < WEEK_S * LIGHT_M_S;
}

/* Moves the antenna from the linearisation point to its best place. */
static void settle(leonav_filter *filter, const double covariance[9], int solved)
{
    leonav_motion *motion = &filter->motion;
    double correction_m[3] = {0.0};
    if (solved) {
        leonav_antenna_correction(filter, correction_m);
        motion->sigma_m = sqrt(trace(covariance));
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
        channel->has_residual =
            channel->in_arc && channel->sight.source && norm(correction_m) < FARTHEST_CORRECTION_M;
        channel->last_residual_m =
            phase_residual_m(channel) + dot(channel->sight.direction, correction_m);
    }
}

static void move_to_centre_of_mass(leonav_filter *filter, const double lever_m[3],
                                   leonav_solution *solution)
{
    const leonav_motion *motion = &filter->motion;
    add_scaled(motion->position_m, -1.0, lever_m, solution->position_m);
    solution->has_velocity = motion->has_velocity;
    if (motion->has_velocity) {
        double swing_m[3] = {0.0};
        if (filter->has_lever) add_scaled(lever_m, -1.0, filter->lever_m, swing_m);
        add_scaled(motion->velocity_m_s, filter->has_lever ? -1.0 / filter->interval_s : 0.0,
                   swing_m, solution->velocity_m_s);
    }
    memcpy(filter->lever_m, lever_m, sizeof filter->lever_m);
}

static void describe(leonav_filter *filter, const leonav_epoch *epoch, const double covariance[9],
                     leonav_solution *solution)
{
    leonav_attitude attitude;
    leonav_receiver_attitude(filter, &filter->motion, epoch, &attitude);
    move_to_centre_of_mass(filter, filter->has_orbit ? filter->orbit_lever_m : attitude.lever_m,
                           solution);
    if (filter->has_orbit)
        memcpy(solution->position_m, filter->orbit.state, sizeof solution->position_m);
    solution->time = shifted(filter->time, -solution->clock_m / LIGHT_M_S);
    solution->on_ground = filter->on_ground;
    const leonav_doubts doubts = {covariance, &attitude.orbital[0][0],
                                  &filter->biases.effects[0][0], filter->biases.count,
                                  &filter->overbounds};
    if (solution->satellites) filter->overbounds.watched_s += filter->usual_interval_s;
    leonav_protect(&filter->config, &doubts, solution);
}

void leonav_conclude(leonav_filter *filter, const leonav_inputs *inputs, leonav_solution *solution)
{
    const int located = filter->motion.has_position;
    double covariance[9];
    const int solved = located && read_estimate(filter, solution, covariance);
    filter->has_orbit &= solved;
    if (filter->has_orbit) {
        leonav_correct_orbit(filter);
        filter->motion.has_velocity = 0; /* so that afterwards it tells of a measured one */
    }
    if (located) {
        settle(filter, covariance, solved);
        leonav_find_velocity(filter, solved);
    }
    if (filter->has_orbit) leonav_adopt_velocity(filter);
    if (solved) {
        describe(filter, inputs->epoch, covariance, solution);
        if (!filter->has_orbit) leonav_start_orbit(filter, solution);
    } else {
        memset(solution, 0, sizeof *solution);
        solution->time = shifted(filter->time, located ? filter->motion.delay_s : 0.0);
    }
    filter->is_solved = solved;
    filter->has_lever = solved && filter->motion.has_velocity;
}
