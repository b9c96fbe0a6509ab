/* The stages of an epoch, in the order in which leonav_step calls them. Each has its own file. */
#ifndef LEONAV_STAGES_H
#define LEONAV_STAGES_H

#include "orbit.h"
#include "ud.h"

#if LEONAV_MAX_CHANNELS < 4
#error "a position takes four channels"
#endif
#if LEONAV_MAX_STATES < 22 + 5 * LEONAV_MAX_CHANNELS
#error "a channel takes five states"
#endif

/* What the caller handed in. A channel finds its own entries at `channel->input`. */
typedef struct {
    const leonav_epoch *epoch;
    const leonav_observation *observations;
    const leonav_satellite_state *states;
    const leonav_klobuchar *klobuchar;
} leonav_inputs;

#define MAGIC 0x4c454f4eu

static inline int is_initialised(const leonav_filter *filter)
{
    return filter && filter->magic == MAGIC;
}

static inline int is_iono_free(const leonav_filter *filter)
{
    return filter->config.observable == LEONAV_IONO_FREE;
}

static inline int has_delay_states(const leonav_filter *filter)
{
    return filter->config.estimate_ionosphere && !is_iono_free(filter);
}

/* The states that all satellites share: the position, or else the orbit's states; then the clocks;
 * then the ionosphere's. Position and clocks are corrections to filter->motion. */
static inline int clock_state(const leonav_filter *filter, int system)
{
    return (filter->config.mode == LEONAV_DYNAMIC ? ORBIT_STATES : VELOCITY) + system;
}
enum { VERTICAL_DELAY, HIGH_DELAY, DELAY_GRADIENT, DELAY_STATES = DELAY_GRADIENT + 2 };
/* The states of each satellite. The first LEONAV_REMEMBERED_STATES outlast a pass. */
enum { RANGE_ERROR, ORBIT_ALONG, ORBIT_CROSS, CODE_BIAS, SLANT_DELAY, MULTIPATH, AMBIGUITY };
/* What a channel gives to the measurement update. */
enum { USE_NOTHING, USE_CODE, USE_PHASE, USE_GRAPHIC, USE_BOTH };

/* A fault that lasts this many epochs is no outlier. */
#define STRIKES 3

/* The time since the last epoch, which differs from that between the tags when the clock jumps. */
static inline double true_interval_s(const leonav_filter *filter)
{
    return filter->interval_s + filter->motion.delay_s - filter->last_motion.delay_s;
}

/* The phase less its model, but for the ionosphere. */
static inline double phase_residual_m(const leonav_channel *channel)
{
    return channel->phase_m - channel->sight.range_m -
           channel->sight.wind_up_cycles * channel->wavelength_m;
}

/* The mean square of the part that an along-track or cross-track error has in a low orbit's range.
 */
#define SIDEWAYS_SHARE 0.022

/* The interval since the last epoch may have begun in a seam between products, or ended in one. */
static inline double seam_walk_m2_s(const leonav_channel *channel)
{
    return larger(channel->sight.seam_m2_s, channel->last_sight.seam_m2_s);
}

/* A GEO hardly moves over the ground, so even its precise orbit is metres off along the track. */
static inline int has_rough_orbit(const leonav_channel *channel)
{
    return channel->sight.source == LEONAV_BROADCAST || is_beidou_geo(channel->satellite);
}

/* events.c */
void leonav_report(leonav_filter *filter, int kind, int32_t satellite, double size_m);
void leonav_settle_step(leonav_filter *filter, leonav_channel *channel, int kind);
void leonav_flush_steps(leonav_filter *filter);

/* channels.c, with bands.c */
void leonav_admit(leonav_filter *filter, const leonav_inputs *inputs);
void leonav_restart_channel(leonav_filter *filter, leonav_channel *channel);
void leonav_combine_bands(leonav_channel *channel, const leonav_observation *observation);

/* locate.c, with fix.c */
void leonav_locate(leonav_filter *filter, const leonav_inputs *inputs);
void leonav_coast(const leonav_filter *filter, double position[3], double velocity[3]);
int leonav_cold_fix(leonav_filter *filter, const leonav_inputs *inputs);

/* model.c, with geometry.c, attitude.c and atmosphere.c */
void leonav_model(leonav_filter *filter, const leonav_inputs *inputs);
void leonav_keep_sights(leonav_filter *filter, const leonav_inputs *inputs);

/* noise.c */
void leonav_weigh(leonav_filter *filter);
void leonav_learn_noise(leonav_filter *filter, leonav_channel *channel, int is_outlier);

/* screen.c, with the files that screen.h names */
void leonav_screen(leonav_filter *filter, const leonav_inputs *inputs);

/* split_drift.c */
int leonav_finds_that_codes_lag(leonav_filter *filter);
double leonav_code_lag_m(const leonav_filter *filter);

/* ionosphere.c */
double leonav_ionosphere_span_s(const leonav_filter *filter);
double leonav_ionosphere_activity(const leonav_filter *filter);
double leonav_ionosphere_roughness(const leonav_filter *filter);
int leonav_outlasts_storm(const leonav_filter *filter, int exist, leonav_start *start);
double leonav_unseen_bend_m2(const leonav_filter *filter, const leonav_channel *channel);

/* predict.c */
void leonav_predict(leonav_filter *filter, const leonav_inputs *inputs);

/* processes.c: a leonav_transition while it is being worked out */
typedef struct {
    double scale, shift, variance, shared_sigma;
} leonav_process;
int leonav_shared_states(const leonav_filter *filter);
leonav_process leonav_shared_process(const leonav_filter *filter, int state);
/* `lacking` has a bit for each kind of state that the channel has no room for. */
leonav_process leonav_channel_process(const leonav_filter *filter, const leonav_channel *channel,
                                      const leonav_satellite_state *state, int kind,
                                      unsigned lacking);

/* dynamics.c, with the files that orbit.h names */
void leonav_resume_orbit(leonav_filter *filter);
void leonav_predict_orbit(leonav_filter *filter, const leonav_inputs *inputs);
int leonav_orbit_checks_codes(const leonav_filter *filter);
int leonav_measure_pole(leonav_filter *filter, leonav_measurement *measurement);
void leonav_antenna_correction(const leonav_filter *filter, double correction_m[3]);
void leonav_correct_orbit(leonav_filter *filter);
void leonav_adopt_velocity(leonav_filter *filter);
void leonav_start_orbit(leonav_filter *filter, const leonav_solution *solution);

/* manoeuvres.c */
typedef struct {
    int size;
    leonav_pick rows[LEONAV_MAX_ROWS]; /* each one's design is its channel's */
    double values[LEONAV_MAX_ROWS];
    double weights[LEONAV_MAX_ROWS * (LEONAV_MAX_ROWS + 1) / 2]; /* packed */
} leonav_innovations;
double leonav_burn_statistic(const leonav_filter *filter, const leonav_innovations *innovations,
                             double *size_m);
void leonav_follow_burn(leonav_filter *filter, double size_m);
void leonav_watch_for_thrust(leonav_filter *filter, const leonav_innovations *innovations);

/* biases.c. Effects come in rows of LEONAV_MAX_BIASES, one for each state. */
void leonav_renew_biases(leonav_filter *filter);
void leonav_couple_biases(const leonav_coupling *coupling, int count, float *effects);
void leonav_predict_biases(leonav_filter *filter, const leonav_transition *plan);
void leonav_update_biases(leonav_filter *filter, const leonav_measurement *measurement,
                          const leonav_gains *gains);

/* protection.c */
typedef struct {
    const double *covariance, *axes; /* of the position, and three rows; both 3 by 3 */
    const float *effects;
    int bias_count;
    const leonav_overbounds *overbounds;
} leonav_doubts;
double leonav_sigma_multiple(double pmi);
void leonav_set_overbound(leonav_filter *filter, const leonav_channel *channel, int column);
void leonav_protect(const leonav_config *config, const leonav_doubts *doubts,
                    leonav_solution *solution);

/* memory.c */
void leonav_remember(leonav_filter *filter, const leonav_channel *channel);
void leonav_recall(const leonav_filter *filter, const leonav_channel *channel, int kind,
                   leonav_process *start);
leonav_memory *leonav_room_to_remember(leonav_filter *filter, int32_t satellite);
void leonav_forget(leonav_filter *filter, int32_t satellite);

/* faults.c, with caution.c */
void leonav_exclude_faults(leonav_filter *filter);
void leonav_note_code_fault(leonav_filter *filter, const leonav_channel *channel, double size_m);
void leonav_hold_back_unchecked(leonav_filter *filter);

/* dilution.c */
enum { CLOCK = 3, FIX_UNKNOWNS = CLOCK + LEONAV_SYSTEMS };
void leonav_fix_row(const leonav_channel *channel, double row[FIX_UNKNOWNS]);
int leonav_cofactors(const leonav_filter *filter, const bool *counts, double *cofactors,
                     int *satellites);
double leonav_dilution(const double *cofactors);
int leonav_spare_ranges(const leonav_filter *filter);
double leonav_pdop(const leonav_filter *filter, int *satellites, int *redundancy);

/* measurements.c */
void leonav_design_channel(const leonav_filter *filter, const leonav_channel *channel,
                           leonav_design *design);
leonav_row leonav_combine(const leonav_filter *filter, const leonav_channel *channel,
                          double code_part, double phase_part);
void leonav_find_innovations(const leonav_filter *filter, leonav_innovations *of);
void leonav_update(leonav_filter *filter);

/* solution.c, with velocity.c */
void leonav_conclude(leonav_filter *filter, const leonav_inputs *inputs, leonav_solution *solution);
void leonav_find_velocity(leonav_filter *filter, int solved);

/* tracks.c */
void leonav_fill_tracks(const leonav_filter *filter, int count, leonav_track *tracks);

/* audit.c */
void leonav_audit(leonav_filter *filter, const leonav_solution *solution);

#endif
