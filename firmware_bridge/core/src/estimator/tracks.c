/* Says where each satellite stood and how well it fitted. The filter itself needs none of it. */
#include "estimator/estimator.h"

static double residual_m(const leonav_estimator *estimator, const leonav_tracker *tracker, int slot,
                         double code_part)
{
    const leonav_channel *channel = &tracker->channels[slot];
    const leonav_row row = leonav_combine(tracker, channel, code_part, 1.0 - code_part);
    const int multipath = channel->states.index[MULTIPATH];
    leonav_design design;
    double sums[2];
    leonav_design_channel(estimator, tracker, channel, &design);
    leonav_ud_sums(&estimator->estimate, &design, sums);
    return innovation_of(&row, sums) +
           (multipath < 0 ? 0.0 : code_part * estimator->estimate.x[multipath]);
}

static int has_clock(const leonav_tracker *tracker, int system)
{
    for (int slot = 0; slot < tracker->channel_count; slot++) {
        const leonav_channel *channel = &tracker->channels[slot];
        if (channel->usage != USE_NOTHING && system_of(channel->satellite) == system) return 1;
    }
    return 0;
}

static void describe(const leonav_estimator *estimator, const leonav_tracker *tracker, int slot,
                     leonav_track *track)
{
    const leonav_channel *channel = &tracker->channels[slot];
    const double *direction = channel->los.direction;
    track->elevation_rad = arc_sine(clamp(channel->los.sin_elevation, -1.0, 1.0));
    track->off_boresight_rad = acos(clamp(dot(direction, tracker->antenna_axes[2]), -1.0, 1.0));
    track->azimuth_rad =
        atan2(dot(direction, tracker->antenna_axes[1]), dot(direction, tracker->antenna_axes[0]));
    if (!estimator->is_solved || !estimator->estimate.count || !channel->has_states) return;

    const int usage = channel->usage;
    track->uses_code = usage == USE_CODE || usage == USE_BOTH;
    track->uses_phase = usage != USE_NOTHING && usage != USE_CODE;
    if (channel->has_code && has_clock(tracker, system_of(channel->satellite)))
        track->code_residual_m = residual_m(estimator, tracker, slot, 1.0);
    if (is_iono_free(tracker) ? track->uses_phase : usage == USE_GRAPHIC || usage == USE_BOTH)
        track->graphic_residual_m =
            residual_m(estimator, tracker, slot, is_iono_free(tracker) ? 0.0 : 0.5);
}

void leonav_fill_tracks(const leonav_estimator *estimator, const leonav_tracker *tracker, int count,
                        leonav_track *tracks)
{
    const leonav_track unknown = {0, 0, NAN, NAN, NAN, NAN, NAN};
    for (int input = 0; input < count; input++) tracks[input] = unknown;
    for (int slot = 0; slot < tracker->channel_count; slot++) {
        const leonav_channel *channel = &tracker->channels[slot];
        if (channel->los.source && channel->input < count)
            describe(estimator, tracker, slot, &tracks[channel->input]);
    }
}
