#include "models.h"

#include "core/src/atmosphere.h"
#include "core/src/attitude.h"
#include "core/src/geometry.h"
#include "core/src/gravity.h"
#include "core/src/stages.h"

static void move_to(leonav_filter *filter, const leonav_epoch *epoch, const bridge_place *place)
{
    leonav_motion *motion = &filter->motion;
    filter->time = epoch->time;
    filter->on_ground = leonav_height(place->position_m) < GROUND_HEIGHT_M;
    motion->has_position = motion->has_velocity = 1;
    motion->delay_s = place->delay_s;
    memcpy(motion->position_m, place->position_m, sizeof motion->position_m);
    memcpy(motion->velocity_m_s, place->velocity_m_s, sizeof motion->velocity_m_s);
}

void bridge_poses(leonav_filter *filter, int64_t count, const leonav_epoch *epochs,
                  const bridge_place *places, bridge_pose *poses)
{
    for (int64_t index = 0; index < count; index++) {
        leonav_attitude attitude;
        move_to(filter, &epochs[index], &places[index]);
        leonav_receiver_attitude(filter, &filter->motion, &epochs[index], &attitude);
        memcpy(poses[index].antenna, attitude.antenna, sizeof attitude.antenna);
        memcpy(poses[index].lever_m, attitude.lever_m, sizeof attitude.lever_m);
    }
}

/* For up to one filter's worth of observations. */
static void look(leonav_filter *filter, const leonav_inputs *inputs, int count,
                 leonav_sight *sights)
{
    leonav_site site;
    filter->channel_count = count;
    for (int slot = 0; slot < count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        memset(channel, 0, sizeof *channel);
        channel->input = slot;
        channel->satellite = (int16_t)inputs->observations[slot].satellite;
        channel->has_ephemeris = is_supported(inputs->observations[slot].satellite) &&
                                 leonav_is_sound(&inputs->states[slot]);
    }
    leonav_model(filter, inputs);
    leonav_find_site(filter->motion.position_m, &site);
    for (int slot = 0; slot < count; slot++) {
        sights[slot] = filter->channels[slot].sight;
        if (filter->on_ground && sights[slot].source)
            sights[slot].range_m -= leonav_troposphere_delay(&site, sights[slot].sin_elevation);
    }
}

void bridge_sights(leonav_filter *filter, int64_t count, const leonav_epoch *epochs,
                   const bridge_place *places, const leonav_observation *observations,
                   const leonav_satellite_state *states, leonav_sight *sights)
{
    for (int64_t index = 0, row = 0; index < count; index++) {
        move_to(filter, &epochs[index], &places[index]);
        for (int left = epochs[index].count; left > 0; left -= LEONAV_MAX_CHANNELS) {
            const int some = left < LEONAV_MAX_CHANNELS ? left : LEONAV_MAX_CHANNELS;
            const leonav_inputs inputs = {&epochs[index], &observations[row], &states[row], NULL};
            look(filter, &inputs, some, &sights[row]);
            row += some;
        }
    }
}

void bridge_gravity(int64_t count, const double *positions_m, const float *fields, int64_t stride,
                    int32_t degree, double *accelerations_m_s2)
{
    for (int64_t index = 0; index < count; index++) {
        const double *position_m = &positions_m[3 * index], radius_m = norm(position_m);
        double *out = &accelerations_m_s2[3 * index];
        leonav_gravity(&fields[stride * index], position_m, degree, out);
        add_scaled(out, FIELD_GM_M3_S2 / (radius_m * square(radius_m)), position_m, out);
    }
}

void bridge_find_pushes(const leonav_config *config, int64_t count, const bridge_place *places,
                        const double *suns_m, bridge_pushes *pushes)
{
    leonav_config cheap = *config;
    leonav_orbit orbit;
    cheap.gravity_degree = 2;
    memset(&orbit, 0, sizeof orbit);
    for (int64_t index = 0; index < count; index++) {
        double motion[6], per_unit[PARAMETERS][3];
        bridge_pushes *out = &pushes[index];
        leonav_forces forces;
        leonav_sky sky;
        memcpy(motion, &places[index], sizeof motion);
        memcpy(sky.sun_m, &suns_m[3 * index], sizeof sky.sun_m);
        memcpy(sky.moon_m, sky.sun_m, sizeof sky.moon_m); /* its pull is not asked for */
        leonav_find_forces(&cheap, &orbit, &sky, motion, &forces, per_unit);
        memcpy(out->drag_m_s2, per_unit[DRAG_FACTOR - EMPIRICAL], sizeof out->drag_m_s2);
        memcpy(out->radiation_m_s2, per_unit[RADIATION_FACTOR - EMPIRICAL],
               sizeof out->radiation_m_s2);
        memcpy(out->pole_m_s2_rad, &per_unit[POLE - EMPIRICAL], sizeof out->pole_m_s2_rad);
        memcpy(out->relativity_m_s2, forces.relativity_m_s2, sizeof out->relativity_m_s2);
    }
}

void bridge_forces(const leonav_forecast *forecast, leonav_forces *forces)
{
    const leonav_orbit *orbit = &forecast->orbit;
    double per_unit[PARAMETERS][3];
    leonav_sky sky;
    leonav_find_sky(orbit->time, &sky);
    leonav_find_forces(&forecast->config, orbit, &sky, orbit->state, forces, per_unit);
}
