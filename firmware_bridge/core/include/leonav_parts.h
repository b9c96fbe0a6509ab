/* Private: each folder's part of the filter's state, in a section that names the folder. Any name
 * in this file may change with any release. Include leonav.h instead. */
#ifndef LEONAV_PARTS_H
#define LEONAV_PARTS_H

/* Follows from the channels. */
#ifndef LEONAV_MAX_BIASES
#define LEONAV_MAX_BIASES (LEONAV_MAX_CHANNELS <= 16 ? 24 : (LEONAV_MAX_CHANNELS + 23) / 8 * 8)
#endif

enum {
    LEONAV_ORBIT_STATES = 15,
    LEONAV_CHANNEL_STATES = 7,
    LEONAV_REMEMBERED_STATES = 4,
    LEONAV_DRIFT_SPANS = 2,
    LEONAV_HISTORY = 10,
    LEONAV_NOISE_NODES = 10,
    LEONAV_COLUMN_GROUPS = (LEONAV_MAX_STATES + LEONAV_LANES - 1) / LEONAV_LANES,
    LEONAV_FACTOR_SIZE =
        LEONAV_LANES * LEONAV_LANES * LEONAV_COLUMN_GROUPS * (LEONAV_COLUMN_GROUPS + 1) / 2
};

/* ------------------------------------------------------------------------------------ math */

/* The state and its covariance U D U', laid out as ud.h says. */
typedef struct {
    int32_t count;
    double x[LEONAV_MAX_STATES];
    float factors[LEONAV_FACTOR_SIZE];
} leonav_estimate;

/* The state transition matrix of the orbit's states, and the covariance of their process noise. */
typedef struct {
    double matrix[LEONAV_ORBIT_STATES][LEONAV_ORBIT_STATES];
    double noise[LEONAV_ORBIT_STATES][LEONAV_ORBIT_STATES];
} leonav_orbit_transition;

/* ------------------------------------------------------------------------------------ gnss */

/* Where the antenna is, and how it moves. */
typedef struct {
    int32_t has_position, has_velocity;
    double position_m[3], velocity_m_s[3];
    double velocity_covariance[9];
    double sigma_m, coasting_s;
    double clock_m[LEONAV_SYSTEMS];
    double delay_s; /* of the true instant after the time tag */
} leonav_motion;

/* Places among a system's signals, counted from one. Zero is none, or one that the core lacks. */
typedef struct {
    uint8_t first, second;
} leonav_signals;

/* One satellite, as the range model sees it from there. */
typedef struct {
    double direction[3];
    double range_m; /* everything that code and phase share, but for the receiver's clock */
    float range_rate_m_s, wind_up_cycles, klobuchar_m;
    float sin_elevation, mapping, high_mapping;
    float walk_m2_s, seam_m2_s;
    float along_part, cross_part; /* of `direction`, on the axes of the satellite's orbit */
    float ephemeris_step_m;       /* how much of range_m is due to a change of ephemeris */
    uint8_t source;               /* LEONAV_NO_SOURCE if nothing else here is valid */
    bool visible;                 /* above the masks */
} leonav_line_of_sight;

/* ----------------------------------------------------------------------------------- orbit */

/* The centre of mass, and all that decides where it goes. */
typedef struct {
    leonav_time time;
    double state[LEONAV_ORBIT_STATES]; /* position, velocity, and the parameters of orbit.h */
    double first_velocity_m2_s2;       /* variance that the next propagation starts with */
    double excess_day_s;
    int32_t has_pole;
    int32_t manoeuvre_count;
    leonav_manoeuvre manoeuvres[LEONAV_MAX_MANOEUVRES];
} leonav_orbit;

/* ------------------------------------------- a channel's parts for screening and the estimator
 * They move with the channel, so they stand in it. */

/* The last values of code minus phase at one spacing, and the noise that they show. */
typedef struct {
    float last_m, slope_m_s, span_s, age_s;
    float expected_m2; /* by the learnt curve */
    float excess;      /* this channel's variance over that, less one */
    uint8_t samples;
} leonav_noise_probe;

/* Screening's: the history of the phase, and of code minus phase. */
typedef struct {
    leonav_noise_probe probes[2];
    double last_phase_m;
    float rates_m_s[LEONAV_HISTORY]; /* of the phase, newest first */
    float divergence_m;              /* code minus phase, which an arc starts at zero */
    float delay_m;                   /* of the ionosphere along this ray */
    float divergence_variance_m2, delay_rate_m_s, delay_walk_m2_s;
    float code_break_m2; /* of the lasting steps that this code has lately made */
} leonav_arc;

/* How long ago some states began, and how active the ionosphere was then taken to be. */
typedef struct {
    float age_s, activity;
} leonav_start;

/* A fault's score h' W v and its information h' W h, or sums of them. */
typedef struct {
    float score, information;
} leonav_score;

/* The estimator's. */
typedef struct {
    leonav_start start;
    float bias_mean_m, bias_variance_m2;  /* the prior of the code bias */
    int16_t index[LEONAV_CHANNEL_STATES]; /* where each kind stands in the estimate, or -1 */
} leonav_channel_states;

/* -------------------------------------------------------------------------------- tracking */

/* What the next epoch needs of a line of sight, and of the satellite's state at the time tag. */
typedef struct {
    double position_m[3], clock_m;
    float velocity_m_s[3], clock_rate_m_s, direction[3], sin_elevation, seam_m2_s;
    int32_t source;
} leonav_last_line_of_sight;

/* The geometry-free and the Melbourne-Wuebbena combinations. */
typedef struct {
    double geometry_free_m, wide_lane_m, mean_wide_lane_m;
    float free_change_m, free_rate_m_s, free_walk_m2_s, wide_lane_m2, wide_wavelength_m;
    uint8_t second_band;
    bool has_mean;
} leonav_bands;

/* The receiver's running mean of code minus phase, if it smooths its codes. */
typedef struct {
    double mean_m;
    float age_s;
    float delay_rate_m_s; /* of the ionosphere, by the phase alone, over the window */
} leonav_smoother;

/* One satellite. In the order of the fields' sizes, which leaves little padding. */
typedef struct {
    leonav_line_of_sight los;
    leonav_last_line_of_sight last_los;
    leonav_bands bands;
    leonav_smoother smoother;
    leonav_arc arc;
    double code_m, phase_m;
    double given_code_m,
        given_phase_m; /* the first band's, unchanged; zero unless there are both */
    double phase_offset_m, last_residual_m;
    double pending_step_m; /* a step in the phase that is either a slip or an outlier */
    leonav_channel_states states;
    leonav_score patch_sum;  /* integrity's: of the phase, against the orbit */
    leonav_score sums[2][2]; /* likewise: of the code and of the phase; short and long */

    float doppler_m_s, cn0_dbhz;
    float prefit_m;                 /* the code's residual at the linearisation point */
    float wavelength_m, noise_gain; /* of the combination, if ionosphere-free */
    float code_variance_m2, multipath_variance_m2;

    float code_bias_m; /* held over a pass, so that GRAPHIC has no step */
    float excluded_s, waited_s;
    float ambiguity_noise_m2, delay_noise_m2; /* to add at the next time update */

    int32_t last_issue; /* of the ephemeris behind last_los */
    int32_t input;      /* index of this epoch's observation, or -1 */
    int16_t satellite;
    leonav_signals signals;
    uint8_t flags, usage;
    int8_t rate_count;
    uint8_t code_failures, fault_failures, slip_run, outlier_run, code_breaks, restarts;
    bool has_states; /* or else they start afresh */
    bool has_code, has_phase, has_ephemeris, has_residual, in_arc, new_ambiguity;
    bool step_pending, step_is_old; /* old: it was at the epoch before this one */
    bool step_is_unsure;            /* it may as well be the code's */
    bool use_code, use_phase, is_outlier, is_rejected, was_restarted; /* this epoch */
    bool code_trusted, code_excluded, smoother_runs;
    bool has_service_bias; /* code_bias_m is that of the corrections */
} leonav_channel;

/* Whether a constellation's phases follow its codes, and for how many epochs that has seemed wrong.
 */
typedef struct {
    uint8_t verdict, doubts;
} leonav_phase_check;

typedef struct {
    leonav_config config;
    leonav_event events[LEONAV_MAX_EVENTS]; /* of the last call */
    int32_t event_count, has_time, is_long_gap;
    leonav_time time, last_time;
    double interval_s, usual_interval_s;
    double probation_s; /* for how much longer wrong codes are expected */
    leonav_phase_check phase_checks[LEONAV_SYSTEMS];

    /* A cold restart zeroes the rest. */
    double apparent_jumps_m; /* those of the clock that did not move the sampling instant */
    double common_ambiguity_noise_m2;
    double largest_delay_m; /* vertical, that the ionosphere's activity makes plausible */
    double code_lag_s; /* of smoothed codes, as found and undone; zero if the window is given */
    leonav_signals clock_signals[LEONAV_SYSTEMS]; /* that the receiver's clocks belong to */
    leonav_motion motion, last_motion;
    double orbital_axes[3][3], antenna_axes[3][3];
    int32_t on_ground, had_track, channel_count;
    leonav_channel channels[LEONAV_MAX_CHANNELS];
} leonav_tracker;

/* ------------------------------------------------------------------------------- screening */

/* The logarithm of the learnt variance over that of the configured curve. */
typedef struct {
    float level, samples;
    float systems[LEONAV_SYSTEMS], system_samples[LEONAV_SYSTEMS];
    float nodes[LEONAV_NOISE_NODES], node_samples[LEONAV_NOISE_NODES];
} leonav_noise_curve;

/* The last intervals between epochs, newest first. */
typedef struct {
    int32_t count, locked, jitter_samples;
    int32_t jumps_are_apparent;    /* the last clear jump left the sampling instant alone */
    double jump_m[LEONAV_HISTORY]; /* zero where there was none */
    double length_s[LEONAV_HISTORY];
    double clock_rate_m_s[LEONAV_HISTORY];
    double jitter_m; /* running median of the error in predicting the clock */
} leonav_intervals;

typedef struct {
    double delay_rate_m2_s2; /* mean square of the ionosphere's vertical rate, as seen from orbit */

    /* A cold restart zeroes the rest. */
    double divergence_rate_m_s, divergence_span_s; /* of code from phase: the mean, and its span */
    double delay_walk_m2_s;                        /* of the ionosphere, averaged over the sky */

    int32_t codes_lag, has_displacement;
    double displacement_m[3], displacement_covariance[9]; /* since the last epoch, by the phases */
    leonav_intervals intervals;
    leonav_noise_curve noise[2];
} leonav_screening;

/* ------------------------------------------------------------------------------- estimator */

/* What one unit of each range bias, or of each ramp's rate, has done to each state. */
typedef struct {
    int32_t count;
    int16_t satellites[LEONAV_MAX_BIASES]; /* zero once it is retired */
    float ages_s[LEONAV_MAX_BIASES];       /* since it began, or since it retired */
    leonav_score sums[LEONAV_MAX_BIASES];  /* of ramps */
    float effects[LEONAV_MAX_STATES][LEONAV_MAX_BIASES];
} leonav_sensitivity;

/* What the residuals have taught. */
typedef struct {
    float log_variance, log_time; /* of the factors on the multipath's */
    float log_roughness;          /* of that on the variance of each ray's own delay */
    float taught_s, averaged_s;   /* summed over the satellites */
    float code_m, multipath_m, mean_log_variance, mean_log_time; /* long means */
} leonav_learnt_noise;

/* A code bias whose prior the next time update takes back, or a ramp whose harm it does. */
typedef struct {
    int32_t state;    /* zero if there is none */
    double moved_m;   /* from the prior's mean */
    double learnt_m2; /* the prior's variance less the present one */
    int32_t ramp;     /* one more than the column of a ramp that is to be taken out, or zero */
    double rate_m_s, rate_sigma_m_s;
} leonav_prior_removal;

/* What an earlier pass showed of a satellite's errors, companded by past_passes.c. */
typedef struct {
    int16_t means[LEONAV_REMEMBERED_STATES], sigmas[LEONAV_REMEMBERED_STATES];
    uint32_t minute;
    int32_t satellite;
    leonav_signals signals, clock_signals;
} leonav_packed_pass;

typedef struct {
#ifdef LEONAV_OBSERVER
    void *observer;
#endif
    leonav_orbit orbit;
    double pole_rad[2]; /* as uploaded */
    int32_t pole_is_new;
    uint32_t time_updates;

    /* A cold restart zeroes the rest. */
    leonav_prior_removal removal;
    int32_t clock_system, is_solved, has_orbit, has_lever, has_lag_state, has_zenith_state;
    double lag_taken_s; /* from the lag's state into the tracker, at this epoch */
    leonav_learnt_noise learnt;
    leonav_start orbit_start;
    double orbit_lever_m[3], lever_m[3];
    double mean_velocity_m_s[3], mean_velocity_span_s;
    int32_t pass_count;
    leonav_packed_pass passes[LEONAV_MEMORIES];
    leonav_estimate estimate;
    leonav_sensitivity sensitivity, ramps;
} leonav_estimator;

/* ----------------------------------------------------------------------------------- fixes */

typedef struct {
    leonav_time time;
    double position_m[3];
} leonav_past_fix;

/* On the orbit's axes. */
typedef struct {
    float white_m2[3], slow_m2[3];
    float samples, slow_samples;
    float burst;            /* the factor on the white variance that the last fixes call for */
    float innovations_m[3]; /* of the last fix that was used */
    float spell_s;          /* for how long the slow error has been unusually large */
    float stated_m;         /* the usual one of the receiver's own sigmas */
} leonav_fix_noise;

typedef struct {
    int32_t is_in_use;           /* then the estimate is laid out as fixes.h says */
    int32_t rival_count, proofs; /* the latter: how often in a row three rivals have agreed */
    leonav_fix_noise noise;
    leonav_time time; /* of the errors' states */
    double last_m[3];
    leonav_past_fix rivals[2]; /* the last fixes that the orbit has not taken, newest last */
} leonav_fixes;

/* ------------------------------------------------------------------------------- integrity */

/* What the innovations say of an error of the predicted position. */
typedef struct {
    double score[3], information[9];
} leonav_drift;

typedef struct {
    double sigma_multiple, fault_multiple; /* K: without a fault, and with one */
    double excess;   /* of the residuals' variance over the model's, less one */
    double learnt_s; /* for how long the receiver and the ionosphere have been learnt */
    double widening; /* of the filter's variance, for broadcast ephemerides */
    int32_t axes;    /* the first columns of S, which span an ellipsoid around all past biases */
    float bias_m[LEONAV_MAX_BIASES], variance_m2[LEONAV_MAX_BIASES];
} leonav_overbounds;

typedef struct {
    leonav_overbounds overbounds;
    double usual_channels;

    /* A cold restart zeroes the rest. */
    int32_t ever_solved, stuck_epochs, is_waiting, is_mismatched;
    float powers[6]; /* of the innovations and their sums, as means over the satellites */
    double usual_power, thrust_statistic;
    double manoeuvring_s, disputed_s; /* how long: until the next is news; the orbit was in doubt */
    leonav_drift drifts[LEONAV_DRIFT_SPANS];
} leonav_integrity;

#endif
