/* Finds the point to linearise about: where the last solution leads, or else a start-up fix.
 * The point is not a prior. Only the dynamic mode has one, and takes it from the orbit model. */
#include "geometry.h"
#include "matrix.h"
#include "stages.h"

/* Linearising this far off costs under a millimetre. A code further off is simply wrong. */
#define GROSS_ERROR_M 200.0
#define TIGHT_FIT_M 30.0
/* The position moves 8 mm in this time. */
#define SETTLED_S 1e-6

/* Where the last motion leads by the instant that filter->motion names. */
void leonav_coast(const leonav_filter *filter, double position[3], double velocity[3])
{
    const leonav_motion *last = &filter->last_motion;
    if (filter->has_orbit && !last->has_velocity) {
        const leonav_orbit *orbit = &filter->orbit;
        memcpy(position, orbit->state, sizeof last->position_m);
        memcpy(velocity, &orbit->state[VELOCITY], sizeof last->velocity_m_s);
        leonav_free_fall(position, velocity,
                         seconds_between(orbit->time, filter->time) + filter->motion.delay_s);
        return;
    }
    memcpy(position, last->position_m, sizeof last->position_m);
    memcpy(velocity, last->velocity_m_s, sizeof last->velocity_m_s);
    if (filter->on_ground) {
        add_scaled(position, true_interval_s(filter), velocity, position);
    } else {
        leonav_free_fall(position, velocity, true_interval_s(filter));
    }
}

static void offer_codes(leonav_filter *filter, const leonav_inputs *inputs)
{
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        channel->has_ephemeris = leonav_is_sound(&inputs->states[channel->input]);
        channel->use_code = channel->has_code && channel->has_ephemeris;
    }
}

/* Sets each system's clock to its median code residual, and each channel's misfit to what is left.
 * Returns the delay that the first system's clock implies. */
static double fit_clocks(leonav_filter *filter, const leonav_inputs *inputs)
{
    leonav_motion *motion = &filter->motion;
    double delay_s = motion->delay_s;
    for (int system = LEONAV_SYSTEMS - 1; system >= 0; system--) {
        double residuals[LEONAV_MAX_CHANNELS];
        int count = 0;
        for (int slot = 0; slot < filter->channel_count; slot++) {
            leonav_channel *channel = &filter->channels[slot];
            if (!channel->use_code || system_of(channel->satellite) != system) continue;
            leonav_ray ray;
            leonav_trace(&inputs->states[channel->input], motion->position_m, motion->delay_s,
                         &ray);
            residuals[count++] = channel->misfit_m = channel->code_m - ray.distance_m + ray.clock_m;
        }
        if (!count) continue;
        motion->clock_m[system] = leonav_median(residuals, count);
        delay_s = (filter->cosmetic_clock_m - motion->clock_m[system]) / LIGHT_M_S;
    }
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        if (channel->use_code) channel->misfit_m -= motion->clock_m[system_of(channel->satellite)];
    }
    return delay_s;
}

typedef struct {
    int dropped, kept, tight;
} tally;

/* Clears use_code where the misfit is gross. */
static tally drop_gross_codes(leonav_filter *filter)
{
    tally codes = {0, 0, 0};
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        if (!channel->use_code) continue;
        channel->use_code = fabs(channel->misfit_m) < GROSS_ERROR_M;
        codes.dropped += !channel->use_code;
        codes.kept += channel->use_code;
        codes.tight += fabs(channel->misfit_m) < TIGHT_FIT_M;
    }
    return codes;
}

static int follow_last_motion(leonav_filter *filter, const leonav_inputs *inputs, int *doubtful)
{
    leonav_motion *motion = &filter->motion;
    const leonav_motion *last = &filter->last_motion;
    const int can_coast = last->has_velocity && last->coasting_s <= filter->config.max_gap_s;
    if (!can_coast && !filter->has_orbit) return 0;
    for (int pass = 0; pass < 3; pass++) {
        leonav_coast(filter, motion->position_m, motion->velocity_m_s);
        const double delay_s = fit_clocks(filter, inputs), change_s = delay_s - motion->delay_s;
        motion->delay_s = delay_s;
        add_scaled(motion->position_m, change_s, motion->velocity_m_s, motion->position_m);
        if (fabs(change_s) < SETTLED_S) break;
    }
    const tally codes = drop_gross_codes(filter);
    *doubtful = codes.dropped && (codes.tight < 3 || codes.tight < codes.kept);
    return codes.kept > codes.dropped || !codes.dropped;
}

static int start_afresh(leonav_filter *filter, const leonav_inputs *inputs)
{
    offer_codes(filter, inputs);
    if (!leonav_cold_fix(filter, inputs)) return 0;
    offer_codes(filter, inputs);
    fit_clocks(filter, inputs);
    drop_gross_codes(filter);
    return 1;
}

void leonav_locate(leonav_filter *filter, const leonav_inputs *inputs)
{
    leonav_motion *motion = &filter->motion;
    int doubtful = 0;
    *motion = filter->last_motion;
    offer_codes(filter, inputs);
    const int followed = follow_last_motion(filter, inputs, &doubtful);
    motion->has_position = motion->has_velocity = followed;
    if (followed && !doubtful) return;

    /* Unless the other codes fit well, a gross misfit may as well mean that the motion has changed.
     */
    const leonav_motion coasted = *motion;
    if (start_afresh(filter, inputs)) {
        motion->has_position = 1;
        filter->on_ground = leonav_height(motion->position_m) < GROUND_HEIGHT_M;
    } else if (followed) {
        *motion = coasted;
        offer_codes(filter, inputs);
        follow_last_motion(filter, inputs, &doubtful);
    }
}
