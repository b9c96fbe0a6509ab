/* Says where each satellite stood and how well it fitted. The filter itself needs none of it. */
#include "stages.h"

static double residual_m(const leonav_filter *filter, int slot, double code_part)
{
    const leonav_channel *channel = &filter->channels[slot];
    const leonav_row row = leonav_combine(filter, channel, code_part, 1.0 - code_part);
    const int multipath = channel->states[MULTIPATH];
    leonav_design design;
    double sums[2];
    leonav_design_channel(filter, channel, &design);
    leonav_ud_sums(&filter->estimate, &design, sums);
    return innovation_of(&row, sums) +
           (multipath < 0 ? 0.0 : code_part * filter->estimate.x[multipath]);
}

static int has_clock(const leonav_filter *filter, int system)
{
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        if (channel->usage != USE_NOTHING && system_of(channel->satellite) == system) return 1;
    }
    return 0;
}

static void describe(const leonav_filter *filter, int slot, leonav_track *track)
{
    const leonav_channel *channel = &filter->channels[slot];
    const double *direction = channel->sight.direction;
    track->elevation_rad = asin(clamp(channel->sight.sin_elevation, -1.0, 1.0));
    track->off_boresight_rad = acos(clamp(dot(direction, filter->antenna_axes[2]), -1.0, 1.0));
    track->azimuth_rad =
        atan2(dot(direction, filter->antenna_axes[1]), dot(direction, filter->antenna_axes[0]));
    if (!filter->is_solved || !filter->estimate.count || !channel->has_states) return;

    const int usage = channel->usage;
    track->uses_code = usage == USE_CODE || usage == USE_BOTH;
    track->uses_phase = usage != USE_NOTHING && usage != USE_CODE;
    if (channel->has_code && has_clock(filter, system_of(channel->satellite)))
        track->code_residual_m = residual_m(filter, slot, 1.0);
    if (is_iono_free(filter) ? track->uses_phase : usage == USE_GRAPHIC || usage == USE_BOTH)
        track->graphic_residual_m = residual_m(filter, slot, is_iono_free(filter) ? 0.0 : 0.5);
}

void leonav_fill_tracks(const leonav_filter *filter, int count, leonav_track *tracks)
{
    const leonav_track unknown = {0, 0, NAN, NAN, NAN, NAN, NAN};
    for (int input = 0; input < count; input++) tracks[input] = unknown;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        if (channel->sight.source && channel->input < count)
            describe(filter, slot, &tracks[channel->input]);
    }
}
