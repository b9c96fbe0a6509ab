/* Each channel's line of sight from the linearisation point, and what links it to the last one. */
#include "tracking/tracking.h"

/* The old orbit is carried on from the last epoch by Hermite's rule, which is good to a few
 * millimetres over a minute. */
void leonav_orbit_step(const leonav_last_line_of_sight *last, const leonav_satellite_state *state,
                       double span_s, double step_m[3])
{
    double before[3], after[3];
    const double velocity_m_s[3] = {last->velocity_m_s[0], last->velocity_m_s[1],
                                    last->velocity_m_s[2]};
    leonav_acceleration(last->position_m, velocity_m_s, before);
    leonav_acceleration(state->position_m, state->velocity_m_s, after);
    for (int axis = 0; axis < 3; axis++) {
        step_m[axis] = state->position_m[axis] - last->position_m[axis] -
                       0.5 * span_s * (velocity_m_s[axis] + state->velocity_m_s[axis]) -
                       square(span_s) / 12.0 * (before[axis] - after[axis]);
    }
}

/* The new ephemeris's range less the old one's. */
static double ephemeris_step_m(const leonav_last_line_of_sight *last,
                               const leonav_satellite_state *state, const double direction[3],
                               double span_s)
{
    double step_m[3];
    leonav_orbit_step(last, state, span_s, step_m);
    const double clock_step_m = state->clock_m - last->clock_m - span_s * last->clock_rate_m_s;
    return dot(direction, step_m) - clock_step_m;
}

static double given_bias_m(const leonav_tracker *tracker, const leonav_channel *channel,
                           const leonav_satellite_state *state)
{
    return is_iono_free(tracker) ? (double)state->iono_free_bias_m[channel->bands.second_band]
                                 : state->code_bias_m;
}

void leonav_hold_code_bias(const leonav_tracker *tracker, leonav_channel *channel,
                           const leonav_satellite_state *state)
{
    channel->has_service_bias = is_service_bias(state);
    channel->code_bias_m = (float)given_bias_m(tracker, channel, state);
}

double leonav_bias_step_m(const leonav_tracker *tracker, const leonav_channel *channel,
                          const leonav_satellite_state *state)
{
    if (!channel->has_states || channel->has_service_bias == is_service_bias(state)) return 0.0;
    return given_bias_m(tracker, channel, state) - channel->code_bias_m;
}

static void note_ephemeris(const leonav_tracker *tracker, leonav_channel *channel,
                           const leonav_satellite_state *state)
{
    leonav_line_of_sight *los = &channel->los;
    const leonav_last_line_of_sight *last = &channel->last_los;
    los->walk_m2_s =
        (float)(state->clock_walk_m2_s > 0.0 ? state->clock_walk_m2_s : square(UNKNOWN_CLOCK_WALK));
    los->seam_m2_s = (float)larger(state->seam_walk_m2_s, 0.0);
    const int is_new_source = last->source != state->source;
    if (is_new_source && !(is_broadcast_based(last->source) && is_broadcast_based(state->source))) {
        /* Nothing says how its errors relate to those of the last epoch. */
        channel->has_states = 0;
        channel->has_residual = 0;
    } else if (is_new_source || channel->last_issue != state->issue) {
        los->ephemeris_step_m =
            (float)ephemeris_step_m(last, state, los->direction, tracker->interval_s);
    }
    if (!channel->has_states) leonav_hold_code_bias(tracker, channel, state);
}

void leonav_model_channels(leonav_tracker *tracker, const leonav_inputs *inputs)
{
    leonav_antenna antenna;
    const int located = tracker->motion.has_position;
    if (located) {
        leonav_place_antenna(&tracker->config, inputs->epoch, &tracker->motion, &antenna);
        tracker->on_ground = antenna.on_ground;
        memcpy(tracker->orbital_axes, antenna.attitude.orbital, sizeof tracker->orbital_axes);
        memcpy(tracker->antenna_axes, antenna.attitude.antenna, sizeof tracker->antenna_axes);
        /* The first velocity shows which way the antenna is turned, and so moves every wind-up. */
        if (tracker->motion.has_velocity != tracker->had_track)
            tracker->common_ambiguity_noise_m2 += UNKNOWN_TURN_M2;
        tracker->had_track = tracker->motion.has_velocity;
    }
    for (int slot = 0; slot < tracker->channel_count; slot++) {
        leonav_channel *channel = &tracker->channels[slot];
        const leonav_satellite_state *state = &inputs->states[channel->input];
        leonav_line_of_sight *los = &channel->los;
        const float last_cycles = los->wind_up_cycles;
        memset(los, 0, sizeof *los);
        los->mapping = 1.0;
        if (!located || !channel->has_ephemeris) continue;
        los->wind_up_cycles = last_cycles;
        leonav_model_range(&tracker->config, &antenna, inputs->klobuchar, channel->satellite,
                           signal_hz(channel), state, los);
        if (tracker->on_ground)
            los->range_m += leonav_troposphere_delay(&antenna.site, los->sin_elevation);
        note_ephemeris(tracker, channel, state);
    }
}

void leonav_keep_lines_of_sight(leonav_tracker *tracker, const leonav_inputs *inputs)
{
    for (int slot = 0; slot < tracker->channel_count; slot++) {
        leonav_channel *channel = &tracker->channels[slot];
        const leonav_satellite_state *state = &inputs->states[channel->input];
        leonav_last_line_of_sight *last = &channel->last_los;
        memset(last, 0, sizeof *last);
        if (!channel->los.source) continue;
        memcpy(last->position_m, state->position_m, sizeof last->position_m);
        last->clock_m = state->clock_m;
        last->clock_rate_m_s = (float)state->clock_rate_m_s;
        for (int axis = 0; axis < 3; axis++) {
            last->velocity_m_s[axis] = (float)state->velocity_m_s[axis];
            last->direction[axis] = (float)channel->los.direction[axis];
        }
        last->sin_elevation = channel->los.sin_elevation;
        last->seam_m2_s = channel->los.seam_m2_s;
        last->source = state->source;
        channel->last_issue = state->issue;
    }
}
