/* Gives each observed satellite a channel, and drops values that cannot be measurements. */
#include "stages.h"

/* Wide enough for a receiver clock that is seconds off, and for any phase counter. */
#define LARGEST_CODE_M 2e9
#define LARGEST_PHASE_CYCLES 1e11
#define LARGEST_DOPPLER_HZ 1e6
#define LARGEST_CN0_DBHZ 100.0
#define GAP_INTERVALS 1.5
/* A satellite that has to start afresh this often in a pass is faulty in more than its code. */
#define RESTARTS_BEFORE_BAN 3
#define BAN_S 600.0

static int is_present(double value, double limit) { return value != 0.0 && fabs(value) < limit; }

static int has_cn0(const leonav_observation *observation)
{
    return observation->cn0_dbhz > 0.0 && observation->cn0_dbhz < LARGEST_CN0_DBHZ;
}

static int has_code(const leonav_config *config, const leonav_observation *observation)
{
    return is_present(observation->code_m, LARGEST_CODE_M) &&
           (config->observable != LEONAV_IONO_FREE ||
            is_present(observation->second_code_m, LARGEST_CODE_M));
}

static int has_phase(const leonav_config *config, const leonav_observation *observation)
{
    return is_present(observation->phase_cycles, LARGEST_PHASE_CYCLES) &&
           (config->observable != LEONAV_IONO_FREE ||
            is_present(observation->second_phase_cycles, LARGEST_PHASE_CYCLES));
}

static int is_wanted(const leonav_config *config, const leonav_observation *observation)
{
    const int32_t used[LEONAV_SYSTEMS] = {config->use_gps, config->use_galileo, config->use_beidou};
    if (!is_supported(observation->satellite) || !used[system_of(observation->satellite)]) return 0;
    if (has_cn0(observation) && !(observation->flags & LEONAV_ROUGH_CN0) &&
        observation->cn0_dbhz < config->cn0_mask_dbhz) {
        return 0;
    }
    if (config->observable == LEONAV_IONO_FREE &&
        (observation->second_band <= LEONAV_NO_BAND || observation->second_band >= LEONAV_BANDS)) {
        return 0;
    }
    return has_code(config, observation) || has_phase(config, observation);
}

static int find_input(const leonav_filter *filter, const leonav_inputs *inputs, int32_t satellite)
{
    for (int input = 0; input < inputs->epoch->count; input++) {
        const leonav_observation *observation = &inputs->observations[input];
        if (observation->satellite == satellite && is_wanted(&filter->config, observation)) {
            return input;
        }
    }
    return -1;
}

static int is_tracked(const leonav_filter *filter, int32_t satellite)
{
    for (int slot = 0; slot < filter->channel_count; slot++) {
        if (filter->channels[slot].satellite == satellite) return 1;
    }
    return 0;
}

/* Returns whether the gap since the last epoch is too long for any arc. */
static int advance_time(leonav_filter *filter, leonav_time time)
{
    const double last_interval_s = filter->interval_s;
    filter->interval_s = filter->has_time ? seconds_between(filter->time, time) : 0.0;
    filter->last_time = filter->time;
    filter->time = time;
    filter->has_time = 1;

    const int too_long = filter->interval_s > filter->config.max_gap_s;
    if (filter->usual_interval_s > 0.0
            ? filter->interval_s > GAP_INTERVALS * filter->usual_interval_s
            : too_long) {
        leonav_report(filter, LEONAV_GAP, 0, 0.0);
    }
    /* Two long intervals in a row are a new rate, not two gaps. */
    filter->usual_interval_s =
        last_interval_s > 0.0 ? smaller(last_interval_s, filter->interval_s) : filter->interval_s;
    return too_long;
}

static void close_lost_channels(leonav_filter *filter, const leonav_inputs *inputs, int close_all)
{
    int kept = 0;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        channel->input = close_all ? -1 : find_input(filter, inputs, channel->satellite);
        channel->step_is_old = 1;
        if (channel->input < 0) {
            leonav_settle_step(filter, channel, LEONAV_CYCLE_SLIP);
            leonav_remember(filter, channel);
            continue;
        }
        if (kept != slot) filter->channels[kept] = *channel;
        kept++;
    }
    filter->channel_count = kept;
}

/* When channels are short, satellites that have an ephemeris come first. */
static void open_new_channels(leonav_filter *filter, const leonav_inputs *inputs)
{
    for (int with_ephemeris = 1; with_ephemeris >= 0; with_ephemeris--) {
        for (int input = 0; input < inputs->epoch->count; input++) {
            const leonav_observation *observation = &inputs->observations[input];
            if (filter->channel_count == LEONAV_MAX_CHANNELS) return;
            if ((inputs->states[input].source != LEONAV_NO_SOURCE) != with_ephemeris ||
                is_tracked(filter, observation->satellite) ||
                !is_wanted(&filter->config, observation)) {
                continue;
            }
            leonav_channel *channel = &filter->channels[filter->channel_count++];
            memset(channel, 0, sizeof *channel);
            channel->satellite = (int16_t)observation->satellite;
            channel->input = input;
        }
    }
}

static void load(leonav_filter *filter, leonav_channel *channel,
                 const leonav_observation *observation)
{
    const double wavelength = wavelength_m(channel->satellite);
    const int32_t band = is_iono_free(filter) ? observation->second_band : LEONAV_NO_BAND;
    const int changed_signal = ((channel->flags ^ observation->flags) & LEONAV_P_CODE) != 0 ||
                               band != channel->bands.second_band;
    if (changed_signal && channel->has_states) leonav_restart_channel(filter, channel);
    channel->bands.second_band = (uint8_t)band;
    channel->flags = (uint8_t)observation->flags;
    channel->wavelength_m = (float)wavelength;
    channel->noise_gain = 1.0;
    channel->code_m = observation->code_m;
    channel->phase_m = wavelength * observation->phase_cycles;
    if (band) {
        leonav_combine_bands(channel, observation);
        if (channel->flags & LEONAV_SECOND_LOST_LOCK) channel->flags |= LEONAV_LOST_LOCK;
        if (channel->flags & LEONAV_SECOND_HALF_CYCLE) channel->flags |= LEONAV_HALF_CYCLE;
    }
    channel->has_code = has_code(&filter->config, observation);
    channel->has_phase =
        has_phase(&filter->config, observation) && !(channel->flags & LEONAV_HALF_CYCLE);
    channel->code_m = channel->has_code ? channel->code_m : 0.0;
    channel->phase_m = channel->has_phase ? channel->phase_m + channel->phase_offset_m : 0.0;
    channel->doppler_m_s = is_present(observation->doppler_hz, LARGEST_DOPPLER_HZ)
                               ? -wavelength * observation->doppler_hz
                               : 0.0;
    channel->cn0_dbhz = (float)(has_cn0(observation) ? observation->cn0_dbhz : 0.0);
    channel->banned_s = (float)larger(channel->banned_s - filter->interval_s, 0.0);
    if (!channel->has_phase) {
        leonav_settle_step(filter, channel, LEONAV_CYCLE_SLIP);
        channel->in_arc = 0;
    }
}

void leonav_admit(leonav_filter *filter, const leonav_inputs *inputs)
{
    const int long_gap = advance_time(filter, inputs->epoch->time);
    filter->last_motion = filter->motion;
    if (long_gap) {
        filter->last_motion.has_position = filter->last_motion.has_velocity = 0;
        filter->intervals.count = filter->intervals.locked = 0;
    }
    close_lost_channels(filter, inputs, long_gap);
    open_new_channels(filter, inputs);
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        load(filter, channel, &inputs->observations[channel->input]);
    }
}

/* Forgets the channel's arc and states, so that it has to earn trust as a new satellite does. */
void leonav_restart_channel(leonav_filter *filter, leonav_channel *channel)
{
    leonav_settle_step(filter, channel, LEONAV_CYCLE_SLIP);
    channel->in_arc = 0;
    channel->has_states = 0;
    channel->usage = USE_NOTHING;
    leonav_forget(filter, channel->satellite);
    channel->code_strikes = channel->fault_strikes = channel->slip_run = 0;
    channel->code_trusted = channel->code_excluded = 0;
    if (++channel->restarts >= RESTARTS_BEFORE_BAN) {
        if (channel->banned_s == 0.0) {
            leonav_report(filter, LEONAV_SATELLITE_EXCLUDED, channel->satellite, 0.0);
        }
        channel->banned_s = BAN_S;
        channel->restarts = 0;
    }
}
