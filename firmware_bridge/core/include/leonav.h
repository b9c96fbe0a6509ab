/* leonav: a real-time orbit filter for single-frequency GNSS receivers, in C99.
 *
 * No heap, no globals, no I/O, no recursion. All state lives in one leonav_filter that the caller
 * owns. Units are SI and stand at the end of each name. Vectors are Earth-fixed, in the frame of
 * the GNSS orbits, unless a comment says otherwise. Times are GPS time.
 */
#ifndef LEONAV_H
#define LEONAV_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Satellites tracked at once. Build the core and its callers with the same value. */
#ifndef LEONAV_MAX_CHANNELS
#define LEONAV_MAX_CHANNELS 16
#endif

/* ---------------------------------------------------------------------------------- Inputs */

typedef enum {
    LEONAV_OK = 0,
    LEONAV_BAD_ARGUMENT = 1, /* a null pointer, a negative count, or a filter never initialised */
    LEONAV_BAD_CONFIG = 2,   /* leonav_check_config names the setting */
    LEONAV_BAD_TIME = 3,     /* a time tag that is not finite, or outside its week */
    LEONAV_OUT_OF_ORDER = 4, /* a time tag not later than the one before it */
    LEONAV_BAD_EPHEMERIS = 5 /* elements that describe no orbit */
} leonav_error;

typedef struct {
    int32_t week;   /* since 6 January 1980, never wrapped */
    double seconds; /* of the week, 0 to 604800 */
} leonav_time;

/* A satellite's number is 100 * system + PRN: G07 is 7, E11 is 111, C05 is 205.
 * The signals are GPS L1, Galileo E1 and BeiDou B1I. */
enum { LEONAV_GPS = 0, LEONAV_GALILEO = 1, LEONAV_BEIDOU = 2, LEONAV_SYSTEMS = 3 };
enum { LEONAV_MAX_PRN = 63 };

enum {
    LEONAV_LOST_LOCK = 1,   /* the phase may have slipped since the last epoch */
    LEONAV_P_CODE = 2,      /* GPS: the code is P(Y), not C/A; this selects its bias */
    LEONAV_ROUGH_CN0 = 4,   /* cn0_dbhz only ranks signals, so the C/N0 mask does not apply */
    LEONAV_HALF_CYCLE = 8,  /* the phase may be off by half a cycle, and is not used */
    LEONAV_CLOCK_RESET = 16 /* the receiver says that its clock has jumped since the last epoch */
};

/* One satellite's measurements. A value that is missing is NaN or zero. */
typedef struct {
    int32_t satellite;
    uint32_t flags;
    double code_m;
    double phase_cycles; /* grows with the range, as in RINEX */
    double doppler_hz;   /* positive when the satellite approaches */
    double cn0_dbhz;
} leonav_observation;

typedef struct {
    leonav_time time;   /* the receiver's time tag */
    int32_t count;      /* observations in this epoch */
    double attitude[4]; /* w, x, y, z: turns body vectors into Earth-fixed ones; zeros if unknown */
} leonav_epoch;

enum { LEONAV_NO_SOURCE = 0, LEONAV_BROADCAST = 1, LEONAV_PRECISE = 2 };
enum { LEONAV_BIAS_UNKNOWN = 0, LEONAV_BIAS_GROUP_DELAY = 1, LEONAV_BIAS_CALIBRATED = 2 };
enum { LEONAV_PATTERN_POINTS = 18 };

/* A GNSS satellite at the instant that the epoch's time tag names. The core takes it back over
 * the light time. Fields that the caller does not know are zero. */
typedef struct {
    int32_t source;       /* LEONAV_NO_SOURCE if there is no ephemeris */
    int32_t issue;        /* changes when the ephemeris does; the core carries the step across */
    int32_t bias_quality; /* what code_bias_m covers: nothing, TGD or BGD alone, or everything */
    int32_t has_antenna;  /* nonzero if position_m plus antenna_offset_m is the phase centre */
    double position_m[3];
    double velocity_m_s[3];
    double clock_m; /* without the periodic relativistic term */
    double clock_rate_m_s;
    double code_bias_m;        /* the code is longer by this than the clock implies */
    double accuracy_m;         /* broadcast URA or SISA */
    double clock_walk_m2_s;    /* density of the clock's random walk */
    double seam_walk_m2_s;     /* density of lasting error, where two products join */
    double node_age_s;         /* since the last node of an interpolated clock */
    double node_wait_s;        /* until its next node */
    float antenna_offset_m[3]; /* in the IGS satellite frame */
    float antenna_pattern_m[LEONAV_PATTERN_POINTS]; /* at nadir angles of 0, 1 ... 17 degrees */
} leonav_satellite_state;

/* Broadcast elements: IS-GPS-200 table 20-III, and the same for Galileo and BeiDou. */
typedef struct {
    int32_t satellite;
    int32_t healthy;
    leonav_time orbit_time;    /* toe, in GPS time for BeiDou too */
    leonav_time clock_time;    /* toc, likewise */
    leonav_time transmit_time; /* when first heard; zeros if unknown */
    double fit_interval_s;     /* zero for the system's usual span */
    double accuracy_m;
    double clock_bias_s;
    double clock_drift_s_s;
    double clock_drift_rate_s_s2;
    double group_delay_s;         /* of the signal against this clock: TGD, BGD or TGD1 */
    double precise_group_delay_s; /* of the signal against the clock of precise products */
    double sqrt_semi_major_axis;  /* in square roots of metres */
    double eccentricity;
    double inclination_rad;
    double inclination_rate_rad_s;
    double node_rad; /* longitude of the ascending node at the start of the week */
    double node_rate_rad_s;
    double perigee_rad;
    double mean_anomaly_rad;
    double mean_motion_offset_rad_s;
    double cuc_rad, cus_rad, crc_m, crs_m, cic_rad, cis_rad;
    /* The core does not use these; they let a set be passed on whole. */
    int32_t orbit_issue, clock_issue; /* IODE and IODC, IODnav twice, or AODE and AODC */
    double second_group_delay_s;      /* Galileo's BGD for E5a, or BeiDou's TGD2 */
} leonav_ephemeris;

/* IS-GPS-200 20.3.3.5.1.7, in seconds and powers of semicircles. All zeros: not known. */
typedef struct {
    double alpha[4];
    double beta[4];
} leonav_klobuchar;

/* --------------------------------------------------------------------------- Configuration */

enum { LEONAV_EARTH_POINTING = 0, LEONAV_SUN_POINTING = 1, LEONAV_QUATERNIONS = 2 };
enum { LEONAV_SLIPS_BY_GEOMETRY = 0, LEONAV_SLIPS_BY_PREDICTION = 1 };

/* Start from leonav_default_config. docs/configuration.md describes every setting. */
typedef struct {
    /* The spacecraft */
    int32_t attitude;                /* LEONAV_EARTH_POINTING ... */
    double antenna_offset_m[3];      /* from the centre of mass: radial, along-track, cross-track */
    double antenna_body_offset_m[3]; /* added to it, in the body frame */
    double antenna_boresight[3];     /* in the body frame */

    /* Which signals and epochs are used */
    int32_t use_gps, use_galileo, use_beidou;
    double elevation_mask_deg;        /* in orbit, from the local horizontal */
    double ground_elevation_mask_deg; /* below 50 km */
    double cn0_mask_dbhz;
    double grazing_height_m; /* rays that pass lower are not used */
    double max_pdop;
    double max_gap_s; /* no arc survives a longer gap */

    /* Noise. The code's is a + b exp(-1 / (C/N0 - 25)^2) */
    double noise_a_m, noise_b_m;
    int32_t adapt_noise; /* learn from the data, starting at that curve */
    int32_t decorrelate; /* allow for the noise that code and GRAPHIC share */
    double phase_sigma_m;
    double orbit_sigma_m, clock_sigma_m, ionosphere_sigma_m; /* errors taken as white */

    /* Slowly changing errors, each a state unless it is switched off */
    double klobuchar_scale; /* in orbit */
    int32_t estimate_ionosphere;
    double vertical_delay_sigma_m, vertical_delay_walk_m_sqrt_s;
    double delay_gradient_sigma_m;
    double slant_delay_sigma_m, slant_delay_time_s;
    int32_t estimate_code_biases;
    double calibrated_bias_sigma_m, group_delay_bias_sigma_m, unknown_bias_sigma_m;
    int32_t estimate_range_errors;
    double broadcast_sigma_m, broadcast_walk_m_sqrt_s; /* of the clock and the radial orbit */
    double broadcast_along_sigma_m, broadcast_cross_sigma_m;
    double memory_time_s; /* how long a pass tells of the next one; zero for not at all */
    int32_t estimate_multipath;
    double multipath_ratio, multipath_time_s;
    double ambiguity_walk_m_sqrt_s;

    /* Clock jumps, cycle slips and faults */
    int32_t slip_test; /* LEONAV_SLIPS_BY_GEOMETRY ... */
    int32_t repair_slips;
    double jump_threshold_cycles;
    double slip_threshold_cycles; /* of the prediction test */
    double code_threshold_m;      /* on code minus phase, when the noise is not learnt */
    double slip_threshold_sigmas; /* of the geometry test */
    double fault_threshold_sigmas;
    double acceleration_noise_m_s_sqrt_s; /* in orbit; only aids the slip test and the velocity */
    double fault_wait_s; /* for satellites that can check a new code, after recent faults */
} leonav_config;

/* --------------------------------------------------------------------------------- Outputs */

enum { LEONAV_STATUS_NONE = 0, LEONAV_STATUS_CODE = 1, LEONAV_STATUS_GRAPHIC = 2 };

/* With LEONAV_STATUS_NONE only the time is set, and the rest is zero. */
typedef struct {
    leonav_time time; /* the time tag less the receiver's clock error */
    int32_t status;
    int32_t has_velocity;
    int32_t satellites;
    double position_m[3]; /* of the centre of mass */
    double velocity_m_s[3];
    double sigma_m[3];
    double clock_m; /* against the first of GPS, Galileo and BeiDou that is in use */
    double pdop;
    double
        orbital_sigma_m[3]; /* radial, along-track, cross-track; zero until there is a velocity */
} leonav_solution;

/* What the last step made of one observation. A value that is not known is NaN. */
typedef struct {
    int32_t uses_code, uses_phase;
    double elevation_rad; /* from the local horizontal */
    /* In the antenna's frame. The azimuth turns about the boresight, from the body's x axis, or
     * from its y axis if the boresight is near x. */
    double off_boresight_rad, azimuth_rad;
    /* After the update, with noise and multipath left in. */
    double code_residual_m, graphic_residual_m;
} leonav_track;

enum {
    LEONAV_CYCLE_SLIP = 0,
    LEONAV_CLOCK_JUMP = 1,
    LEONAV_OUTLIER = 2,
    LEONAV_SATELLITE_EXCLUDED = 3,
    LEONAV_GAP = 4,
    LEONAV_RESET = 5
};
enum { LEONAV_MAX_EVENTS = 4 * LEONAV_MAX_CHANNELS + 4 };

/* Only the next epoch tells a slip from an outlier, so an event may be older than its step. */
typedef struct {
    leonav_time time; /* the tag of the epoch at which it happened */
    int32_t kind;
    int32_t satellite; /* zero if it concerns none */
    double size_m;     /* zero if it has none, or it is not known */
} leonav_event;

/* --------------------------------------------------------------------------- The filter's state
 * It stands here so that the caller can own it. Only `events` and `event_count` are for callers;
 * the rest may change between releases. */

enum {
    LEONAV_SHARED_STATES = 10,
    LEONAV_CHANNEL_STATES = 7,
    LEONAV_REMEMBERED_STATES = 4,
    LEONAV_MAX_STATES = LEONAV_SHARED_STATES + LEONAV_CHANNEL_STATES * LEONAV_MAX_CHANNELS,
    LEONAV_MAX_ROWS = 2 * LEONAV_MAX_CHANNELS,
    LEONAV_ROW_TERMS = 8 + LEONAV_CHANNEL_STATES,
    LEONAV_HISTORY = 10,
    LEONAV_NOISE_NODES = 10
};

/* The state and its covariance U D U'. Column k of U starts at k (k - 1) / 2. */
typedef struct {
    int32_t count;
    double x[LEONAV_MAX_STATES];
    double d[LEONAV_MAX_STATES];
    double u[LEONAV_MAX_STATES * (LEONAV_MAX_STATES - 1) / 2];
} leonav_estimate;

/* new x = scale * old x[source] + shift + own noise + shared_sigma * one noise common to all */
typedef struct {
    int32_t source; /* -1 for a new state */
    double scale, shift, variance, shared_sigma;
} leonav_transition;

/* value = sum of weight * x[state], plus independent noise */
typedef struct {
    int32_t terms;
    uint16_t state[LEONAV_ROW_TERMS];
    double weight[LEONAV_ROW_TERMS];
    double value, variance;
} leonav_row;

/* One satellite, as the model sees it from the linearisation point. */
typedef struct {
    int32_t source, issue; /* source is LEONAV_NO_SOURCE if nothing else here is valid */
    int32_t visible;       /* above the masks */
    double direction[3];
    double range_m; /* everything that code and phase share, but for the receiver's clock */
    double range_rate_m_s;
    double wind_up_cycles;
    double klobuchar_m;
    double sin_elevation, mapping, high_mapping;
    double walk_m2_s, seam_m2_s;
    double along_part, cross_part; /* of `direction`, on the axes of the satellite's orbit */
    double ephemeris_step_m;       /* how much of range_m is due to a change of ephemeris */
    double position_m[3], velocity_m_s[3], clock_m, clock_rate_m_s; /* at the time tag */
} leonav_sight;

/* The last values of code minus phase at one spacing, and the noise that they show. */
typedef struct {
    int32_t samples;
    double last_m, slope_m_s, span_s, age_s;
    double expected_m2; /* by the learnt curve */
    double excess;      /* this channel's variance over that, less one */
} leonav_noise_probe;

typedef struct {
    int32_t satellite;
    int32_t input;                         /* index of this epoch's observation */
    int32_t has_states;                    /* zero if they start afresh */
    int16_t states[LEONAV_CHANNEL_STATES]; /* where each kind stands in the estimate, or -1 */
    uint32_t flags;

    int32_t has_code, has_phase, has_ephemeris;
    double misfit_m; /* of the code, at the linearisation point */
    double code_m, phase_m, doppler_m_s, cn0_dbhz;
    double code_variance_m2, multipath_variance_m2;
    double code_bias_m;                   /* held over a pass, so that GRAPHIC has no step */
    double bias_mean_m, bias_variance_m2; /* the prior of its bias state */
    leonav_sight sight, last_sight;

    /* The phase arc */
    int32_t in_arc, new_ambiguity;
    int32_t has_residual;
    double phase_offset_m;
    double last_phase_m, last_residual_m;
    double divergence_m, divergence_variance_m2;     /* code minus phase */
    double delay_m, delay_rate_m_s, delay_walk_m2_s; /* of the ionosphere along this ray */
    int32_t rate_count;
    double rates_m_s[LEONAV_HISTORY]; /* of the phase, newest first */
    leonav_noise_probe probes[2];

    /* A step in the phase that is either a slip or an outlier */
    int32_t step_pending, step_is_unsure; /* unsure: it may as well be the code's */
    double pending_step_m;
    leonav_time pending_time;

    /* Faults */
    int32_t use_code, use_phase, is_outlier, is_blamed; /* this epoch */
    int32_t usage;
    int32_t code_strikes, fault_strikes, slip_run, outlier_run, code_breaks, restarts;
    int32_t code_trusted, code_excluded;
    double banned_s, waited_s;
    double states_age_s, first_activity; /* of the ionosphere, as assumed when they began */
    double code_break_m2;                /* of the lasting steps that this code has lately made */
    double ambiguity_kick_m2, delay_kick_m2; /* variance to add at the next time update */
    float owed_m2[LEONAV_CHANNEL_STATES];    /* process noise that waits for this channel's turn */
} leonav_channel;

/* The logarithm of the learnt variance over that of the configured curve. */
typedef struct {
    double level, samples;
    double systems[LEONAV_SYSTEMS], system_samples[LEONAV_SYSTEMS];
    double nodes[LEONAV_NOISE_NODES], node_samples[LEONAV_NOISE_NODES];
} leonav_noise_curve;

/* The last intervals between epochs, newest first. */
typedef struct {
    int32_t count, locked;
    int32_t jumps_are_cosmetic;    /* the last clear jump left the sampling instant alone */
    double jump_m[LEONAV_HISTORY]; /* zero where there was none */
    double length_s[LEONAV_HISTORY];
    double clock_rate_m_s[LEONAV_HISTORY];
    double jitter_m; /* running median of the error in predicting the clock */
} leonav_intervals;

/* Where the antenna is, and how it moves. */
typedef struct {
    int32_t has_position, has_velocity;
    double position_m[3], velocity_m_s[3];
    double velocity_covariance[9];
    double sigma_m, coasting_s;
    double clock_m[LEONAV_SYSTEMS];
    double delay_s; /* of the true instant after the time tag */
} leonav_motion;

/* A code bias whose prior the next time update takes back. */
typedef struct {
    int32_t state;    /* zero if there is none */
    double moved_m;   /* from the prior's mean */
    double learnt_m2; /* the prior's variance less the present one */
} leonav_release;

/* What earlier passes showed of a satellite's errors. */
typedef struct {
    float mean_m[LEONAV_REMEMBERED_STATES], variance_m2[LEONAV_REMEMBERED_STATES];
    uint32_t minute; /* of GPS time */
} leonav_memory;

typedef struct {
    int32_t event_count;
    leonav_event events[LEONAV_MAX_EVENTS]; /* of the last call */

    uint32_t magic;
    leonav_config config;
    int32_t has_time;
    leonav_time time;
    double interval_s, usual_interval_s;
    double wary_s; /* for how much longer wrong codes are expected */
    double usual_channels;
    uint32_t time_updates;

    /* A restart zeroes everything from here on. */
    double cosmetic_clock_m; /* jumps of the measurements that did not move the sampling instant */
    double shared_kick_m2;
    leonav_release release;
    double split_rate_m_s, split_span_s; /* mean drift of code against phase, and over how long */
    double delay_walk_m2_s;              /* of the ionosphere, averaged over the sky */
    double delay_unrest_m2_s2;           /* mean square of its vertical rate, as seen from orbit */
    int32_t on_ground, clock_system;
    int32_t ever_solved, stuck_epochs, codes_lag, is_waiting, is_solved;

    leonav_motion motion, last_motion;
    int32_t has_displacement, has_lever, had_track;
    double displacement_m[3], displacement_covariance[9];
    double mean_velocity_m_s[3], mean_velocity_span_s;
    double orbital_axes[3][3], antenna_axes[3][3];
    double lever_m[3];
    leonav_intervals intervals;
    leonav_noise_curve noise[2];
    leonav_memory memory[LEONAV_SYSTEMS * LEONAV_MAX_PRN];

    int32_t channel_count;
    leonav_channel channels[LEONAV_MAX_CHANNELS];

    leonav_estimate estimate;
    int32_t transition_count;
    leonav_transition transition[LEONAV_MAX_STATES];
    int32_t row_count;
    leonav_row rows[LEONAV_MAX_ROWS];
    double workspace[LEONAV_MAX_ROWS * LEONAV_MAX_ROWS]; /* also holds LEONAV_MAX_STATES */
} leonav_filter;

/* ------------------------------------------------------------------------------- Functions */

void leonav_default_config(leonav_config *config);

/* NULL if the configuration is sound. Otherwise the name of a setting that is not, with its
 * limits in `low` and `high`, which may be NULL. */
const char *leonav_check_config(const leonav_config *config, double *low, double *high);

/* The code noise in metres that the configured curve gives. */
double leonav_code_noise(const leonav_config *config, double cn0_dbhz);

leonav_error leonav_init(leonav_filter *filter, const leonav_config *config);

/* Takes one epoch: `epoch->count` observations, and a satellite state for each. `klobuchar` may
 * be NULL. Observations may hold any values, finite or not. On an error the filter is unchanged,
 * and the solution's status is LEONAV_STATUS_NONE. */
leonav_error leonav_step(leonav_filter *filter, const leonav_epoch *epoch,
                         const leonav_observation *observations,
                         const leonav_satellite_state *states, const leonav_klobuchar *klobuchar,
                         leonav_solution *solution);

/* After a step that succeeded: fills one track for each of its `count` observations. */
leonav_error leonav_describe_tracks(const leonav_filter *filter, int32_t count,
                                    leonav_track *tracks);

/* At the end of the data: reports the slips that were waiting for another epoch. */
leonav_error leonav_flush_events(leonav_filter *filter);

/* The ephemeris in `table` that a receiver would use for `satellite` at `time`; NULL if there is
 * none, or it is stale or unhealthy. */
const leonav_ephemeris *leonav_select_ephemeris(const leonav_ephemeris *table, int32_t count,
                                                int32_t satellite, leonav_time time);

/* Evaluates a broadcast ephemeris. On an error the state's source is LEONAV_NO_SOURCE. */
leonav_error leonav_broadcast_state(const leonav_ephemeris *ephemeris, leonav_time time,
                                    leonav_satellite_state *state);

#ifdef __cplusplus
}
#endif

#endif
