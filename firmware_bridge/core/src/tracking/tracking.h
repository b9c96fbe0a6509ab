/* What every later stage works on: the epoch's time and events, the linearisation point, and one
 * channel for each satellite, with its measurements and its line of sight. */
#ifndef LEONAV_TRACKING_H
#define LEONAV_TRACKING_H

#include "gnss/gnss.h"
#include "orbit/orbit.h"
#include "tracking/tracking_tuning.h"

#if LEONAV_MAX_CHANNELS < 4
#error "a position takes four channels"
#endif

/* What an epoch starts from. A channel finds its own entries at `channel->input`. */
typedef struct {
    const leonav_epoch *epoch;
    const leonav_observation *observations;
    const leonav_satellite_state *states;
    const leonav_klobuchar *klobuchar;
    const leonav_orbit *orbit; /* NULL unless the dynamic mode has one */
} leonav_inputs;

/* What a channel gives to the measurement update. */
enum { USE_NOTHING, USE_CODE, USE_PHASE, USE_GRAPHIC, USE_BOTH };

static inline int is_iono_free(const leonav_tracker *tracker)
{
    return tracker->config.observable == LEONAV_IONO_FREE;
}

static inline int is_present(double value, double limit)
{
    return value != 0.0 && fabs(value) < limit;
}

static inline int has_cn0(const leonav_observation *observation)
{
    return observation->cn0_dbhz > 0.0 && observation->cn0_dbhz < LARGEST_CN0_DBHZ;
}

static inline int are_same_signals(leonav_signals one, leonav_signals other)
{
    return one.first == other.first && one.second == other.second;
}

/* Of the first signal, once the channels are loaded. */
static inline double signal_hz(const leonav_channel *channel)
{
    return leonav_signal_hz(system_of(channel->satellite), channel->signals.first - 1);
}

/* No arc survives it. */
static inline int follows_long_gap(const leonav_tracker *tracker) { return tracker->is_long_gap; }

/* The time since the last epoch, which differs from that between the tags when the clock jumps. */
static inline double true_interval_s(const leonav_tracker *tracker)
{
    return tracker->interval_s + tracker->motion.delay_s - tracker->last_motion.delay_s;
}

/* The phase less its model, but for the ionosphere. */
static inline double phase_residual_m(const leonav_channel *channel)
{
    return channel->phase_m - channel->los.range_m -
           (double)channel->los.wind_up_cycles * channel->wavelength_m;
}

/* The interval since the last epoch may have begun in a seam between products, or ended in one. */
static inline double seam_walk_m2_s(const leonav_channel *channel)
{
    return larger(channel->los.seam_m2_s, channel->last_los.seam_m2_s);
}

/* channels.c */
void leonav_begin_epoch(leonav_tracker *tracker, const leonav_inputs *inputs);
void leonav_load_channels(leonav_tracker *tracker, const leonav_inputs *inputs);
int leonav_refusal(const leonav_config *config, const leonav_observation *observation);
void leonav_forget_channel(leonav_tracker *tracker, leonav_channel *channel);
void leonav_restart_channel(leonav_tracker *tracker, leonav_channel *channel);
void leonav_note_code_fault(leonav_tracker *tracker, const leonav_channel *channel, double size_m);

const leonav_channel *leonav_find_channel(const leonav_tracker *tracker, int32_t satellite);

/* selection.c */
int leonav_outworn_channel(const leonav_tracker *tracker, const leonav_inputs *inputs);
int leonav_choose_satellites(const leonav_tracker *tracker, const leonav_inputs *inputs,
                             int32_t chosen[LEONAV_MAX_CHANNELS]);

/* channel_signals.c */
void leonav_note_signals(leonav_tracker *tracker, leonav_channel *channel,
                         const leonav_observation *observation);
void leonav_choose_clock_signals(leonav_tracker *tracker, int system);

/* fates.c */
void leonav_count_fates(const leonav_tracker *tracker, const leonav_inputs *inputs,
                        leonav_solution *solution);

/* phase_check.c */
enum { PHASES_FOLLOW, PHASES_REVERSED, PHASES_STRAY };
void leonav_check_phases(leonav_tracker *tracker, const leonav_inputs *inputs);

/* smoothing.c */
void leonav_unsmooth(const leonav_tracker *tracker, leonav_channel *channel, int has_both);

/* events.c */
void leonav_report(leonav_tracker *tracker, int kind, int32_t satellite, double size_m);
void leonav_classify_step(leonav_tracker *tracker, leonav_channel *channel, int kind);
void leonav_flush_steps(leonav_tracker *tracker);

/* linearisation.c, with cold_start.c */
void leonav_find_linearisation_point(leonav_tracker *tracker, const leonav_inputs *inputs);
void leonav_extrapolate(const leonav_tracker *tracker, const leonav_orbit *orbit,
                        double position[3], double velocity[3]);
int leonav_cold_fix(leonav_tracker *tracker, const leonav_inputs *inputs);

/* lines_of_sight.c */
/* The position by the ephemeris of `state`, less that by the one of `span_s` before. */
void leonav_orbit_step(const leonav_last_line_of_sight *last, const leonav_satellite_state *state,
                       double span_s, double step_m[3]);
static inline bool is_service_bias(const leonav_satellite_state *state)
{
    return state->source == LEONAV_CORRECTED && state->bias_quality != LEONAV_BIAS_GROUP_DELAY;
}
/* A bias is held over a pass, unless it changes between a service's and the broadcast one. A
 * service may count as the bias what the broadcast message counts as the clock, or the reverse. */
void leonav_hold_code_bias(const leonav_tracker *tracker, leonav_channel *channel,
                           const leonav_satellite_state *state);
double leonav_bias_step_m(const leonav_tracker *tracker, const leonav_channel *channel,
                          const leonav_satellite_state *state);
void leonav_model_channels(leonav_tracker *tracker, const leonav_inputs *inputs);
void leonav_keep_lines_of_sight(leonav_tracker *tracker, const leonav_inputs *inputs);

/* dilution.c */
enum { CLOCK = 3, FIX_UNKNOWNS = CLOCK + LEONAV_SYSTEMS };
void leonav_fix_row(const leonav_channel *channel, double row[FIX_UNKNOWNS]);
int leonav_cofactors(const leonav_tracker *tracker, const bool *counts, double *cofactors,
                     int *satellites);
double leonav_dilution(const double *cofactors);
int leonav_spare_ranges(const leonav_tracker *tracker);
double leonav_pdop(const leonav_tracker *tracker, int *satellites, int *redundancy);

#endif
