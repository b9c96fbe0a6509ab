/* leonav: a real-time orbit filter for GNSS receivers on satellites, in C99.
 *
 * No heap, no globals, no I/O, no recursion. All state lives in one leonav_filter that the caller
 * owns. Units are SI and stand at the end of each name. Vectors are Earth-fixed, in the frame of
 * the GNSS orbits, unless a comment says otherwise. Times are GPS time.
 */
#ifndef LEONAV_H
#define LEONAV_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define LEONAV_VERSION_MAJOR 0
#define LEONAV_VERSION_MINOR 2
#define LEONAV_VERSION_PATCH 0
#define LEONAV_VERSION "0.2.0"

/* ----------------------------------------------------------------------------------- Sizes
 * Build the core and its callers with the same values. */

/* Satellites tracked at once. */
#ifndef LEONAV_MAX_CHANNELS
#define LEONAV_MAX_CHANNELS 16
#endif

/* A channel needs five states, and has use for two more with broadcast ephemerides. It does without
 * them when there are too few; with 23 + 7 times the channels it never has to. */
#ifndef LEONAV_MAX_STATES
#define LEONAV_MAX_STATES (23 + 5 * LEONAV_MAX_CHANNELS)
#endif

/* Satellites whose last pass is remembered. The one unseen for longest makes room. */
#ifndef LEONAV_MEMORIES
#define LEONAV_MEMORIES 40
#endif

/* Floats in the processor's vectors: 1, 2, 4 or 8. It changes speed and size, and no result. */
#ifndef LEONAV_LANES
#define LEONAV_LANES 1
#endif

/* The gravity field's highest degree, from 10 to 120. Its table takes 4 bytes times the square. */
#ifndef LEONAV_MAX_DEGREE
#define LEONAV_MAX_DEGREE 70
#endif

/* -------------------------------------------------------------------------------- Switches */

/* With 0, calls neither seal the filter and forecasts nor check them, and miss every upset. */
#ifndef LEONAV_CHECK_UPSETS
#define LEONAV_CHECK_UPSETS 1
#endif

/* The segments of orbit that leonav_step may propagate beside its other work; at least 8. One ends
 * after 10 s, and where a burn starts or ends. */
#ifndef LEONAV_STEP_SEGMENTS
#define LEONAV_STEP_SEGMENTS 10
#endif

/* ---------------------------------------------------------------------------------- Inputs */

typedef enum {
    LEONAV_OK = 0,
    LEONAV_BAD_ARGUMENT = 1,  /* a null pointer, a negative count, or a filter never initialised */
    LEONAV_BAD_CONFIG = 2,    /* leonav_check_config names the setting */
    LEONAV_BAD_TIME = 3,      /* a time tag that is not finite, or outside its week */
    LEONAV_OUT_OF_ORDER = 4,  /* a time tag not later than the one before it */
    LEONAV_BAD_EPHEMERIS = 5, /* elements that describe no orbit */
    LEONAV_NO_ORBIT = 6,   /* the filter is kinematic, has no orbit yet, or would lose it by then */
    LEONAV_FULL = 7,       /* LEONAV_MAX_MANOEUVRES are waiting already, or a buffer is too small */
    LEONAV_BAD_RECORD = 8, /* not a saved state, or a damaged one */
    LEONAV_NEWER_RECORD = 9,   /* saved in a later version of the format */
    LEONAV_LARGER_RECORD = 10, /* it needs more channels, states or degrees than this build has */
    LEONAV_UPSET = 11, /* the memory has changed since the last call: restore or initialise it */
    LEONAV_BUSY = 12   /* the budget is spent and there is more to do: call again */
} leonav_error;

typedef struct {
    int32_t week;   /* since 6 January 1980, never wrapped */
    double seconds; /* of the week, 0 to 604800 */
} leonav_time;

/* A satellite's number is 100 * system + PRN: G07 is 7, E11 is 111, C05 is 205. */
enum { LEONAV_GPS = 0, LEONAV_GALILEO = 1, LEONAV_BEIDOU = 2, LEONAV_SYSTEMS = 3 };
enum { LEONAV_MAX_PRN = 63 };

/* The second band, for the ionosphere-free combination. It may differ by satellite. */
enum {
    LEONAV_NO_BAND = 0,
    LEONAV_L2 = 1,  /* 1227.60 MHz */
    LEONAV_L5 = 2,  /* 1176.45 MHz: also Galileo's E5a and BeiDou's B2a */
    LEONAV_E5B = 3, /* 1207.14 MHz: also BeiDou's B2I */
    LEONAV_B3 = 4,  /* 1268.52 MHz */
    LEONAV_BANDS = 5
};

enum {
    LEONAV_LOST_LOCK = 1,    /* the phase may have slipped since the last epoch */
    LEONAV_P_CODE = 2,       /* GPS: the code is P(Y), not C/A; this selects its bias */
    LEONAV_ROUGH_CN0 = 4,    /* cn0_dbhz only ranks signals, so the C/N0 mask does not apply */
    LEONAV_HALF_CYCLE = 8,   /* the phase may be off by half a cycle, and is not used */
    LEONAV_CLOCK_RESET = 16, /* the receiver says that its clock has jumped since the last epoch */
    LEONAV_SECOND_LOST_LOCK = 32,
    LEONAV_SECOND_HALF_CYCLE = 64
};

/* One satellite's measurements. A value that is missing is NaN or zero.
 *
 * A signal is named as in RINEX 3.05, by its band and attribute: "1C", "2L", "5Q". An empty name is
 * the usual one: GPS L1 C/A, Galileo E1 or BeiDou B1I; on L2 it is P(Y), and elsewhere the pilot.
 */
typedef struct {
    int32_t satellite;          /* its number */
    uint32_t flags;             /* LEONAV_LOST_LOCK ... */
    double code_m;              /* the pseudorange */
    double phase_cycles;        /* grows with the range, as in RINEX */
    double doppler_hz;          /* positive when the satellite approaches */
    double cn0_dbhz;            /* carrier to noise density */
    int32_t second_band;        /* LEONAV_NO_BAND ... */
    double second_code_m;       /* on that band */
    double second_phase_cycles; /* on that band */
    char signal[4];             /* of code_m; its band is also that of the phase and the Doppler */
    char second_signal[4];      /* of second_code_m, on second_band */
    double code_sigma_m;        /* the receiver's own estimate of the code's noise */
} leonav_observation;

typedef struct {
    leonav_time time;   /* the receiver's time tag */
    int32_t count;      /* observations in this epoch */
    double attitude[4]; /* w, x, y, z: turns body vectors into Earth-fixed ones; zeros if unknown */
} leonav_epoch;

/* A position that the receiver has worked out by itself. */
typedef struct {
    leonav_time time;     /* the true GPS time at which it holds */
    double position_m[3]; /* of the antenna */
    double sigma_m;       /* the receiver's own estimate; NaN or zero if it gives none */
    int32_t is_flagged;   /* nonzero if the receiver says that it is no fresh fix */
    double attitude[4];   /* w, x, y, z, as in leonav_epoch */
} leonav_fix;

enum { LEONAV_NO_SOURCE = 0, LEONAV_BROADCAST = 1, LEONAV_PRECISE = 2, LEONAV_CORRECTED = 3 };
enum { LEONAV_BIAS_UNKNOWN = 0, LEONAV_BIAS_GROUP_DELAY = 1, LEONAV_BIAS_CALIBRATED = 2 };
enum { LEONAV_PATTERN_POINTS = 18 };

/* A GNSS satellite at the instant that the epoch's time tag names. The core takes it back over
 * the light time. Fields that the caller does not know are zero. */
typedef struct {
    int32_t source;         /* LEONAV_NO_SOURCE if there is no ephemeris */
    int32_t issue;          /* changes when the ephemeris does; the core carries the step across */
    int32_t bias_quality;   /* what code_bias_m covers: nothing, TGD or BGD alone, or everything */
    int32_t has_antenna;    /* nonzero if position_m plus antenna_offset_m is the phase centre */
    double position_m[3];   /* of the centre of mass, or of the phase centre */
    double velocity_m_s[3]; /* of the same point */
    double clock_m;         /* ahead of GPS time, without the periodic relativistic term */
    double clock_rate_m_s;  /* its drift */
    double code_bias_m;     /* the code is longer by this than the clock implies */
    double accuracy_m;      /* broadcast URA or SISA, or a sigma beyond the source's usual one */
    double clock_walk_m2_s; /* density of the clock's random walk */
    double seam_walk_m2_s;  /* density of lasting error, where two products join */
    double node_age_s;      /* since the last node of an interpolated clock */
    double node_wait_s;     /* until its next node */
    float antenna_offset_m[3];                      /* in the IGS satellite frame */
    float antenna_pattern_m[LEONAV_PATTERN_POINTS]; /* at nadir angles of 0, 1 ... 17 degrees */
    float iono_free_bias_m[LEONAV_BANDS];  /* as code_bias_m, of the combination with each band */
    float code_bias_sigma_m;               /* of the signal's own delay, where that is a guess */
    float iono_free_sigma_m[LEONAV_BANDS]; /* likewise, of the combination with each band */
    int32_t has_signal_biases;             /* nonzero if they are for the observation's signals */
    int32_t is_predicted; /* nonzero if a precise product only predicts this instant */
    int32_t is_unhealthy; /* nonzero if that is why there is no source */
} leonav_satellite_state;

/* The signals whose delays only CNAV, CNAV-2 and B-CNAV tell. */
enum {
    LEONAV_L1_PILOT_DELAY = 0, /* GPS L1C, BeiDou B1C */
    LEONAV_L1_DATA_DELAY = 1,
    LEONAV_L5_PILOT_DELAY = 2, /* GPS L5, BeiDou B2a */
    LEONAV_L5_DATA_DELAY = 3,
    LEONAV_CA_DELAY = 4,
    LEONAV_L2C_DELAY = 5,
    LEONAV_B2B_DELAY = 6,
    LEONAV_DELAYS = 7
};

/* Broadcast elements: IS-GPS-200 table 20-III, and the same for Galileo and BeiDou. */
typedef struct {
    int32_t satellite;               /* its number */
    int32_t healthy;                 /* zero if the message says that it is not */
    leonav_time orbit_time;          /* toe, in GPS time for BeiDou too */
    leonav_time clock_time;          /* toc, likewise */
    leonav_time transmit_time;       /* when first heard; zeros if unknown */
    double fit_interval_s;           /* zero for the system's usual span */
    double accuracy_m;               /* URA or SISA */
    double clock_bias_s;             /* af0 */
    double clock_drift_s_s;          /* af1 */
    double clock_drift_rate_s_s2;    /* af2 */
    double group_delay_s;            /* of the signal against this clock: TGD, BGD or TGD1 */
    double precise_group_delay_s;    /* of the signal against the clock of precise products */
    double sqrt_semi_major_axis;     /* in square roots of metres */
    double eccentricity;             /* no unit */
    double inclination_rad;          /* i0 */
    double inclination_rate_rad_s;   /* IDOT */
    double node_rad;                 /* longitude of the ascending node at the start of the week */
    double node_rate_rad_s;          /* OMEGA DOT */
    double perigee_rad;              /* the argument of perigee */
    double mean_anomaly_rad;         /* M0 */
    double mean_motion_offset_rad_s; /* delta n */
    double cuc_rad, cus_rad;         /* harmonic corrections to the argument of latitude */
    double crc_m, crs_m;             /* to the radius */
    double cic_rad, cis_rad;         /* to the inclination */
    /* Corrections name a set by its issue. */
    int32_t orbit_issue, clock_issue;      /* IODE and IODC, IODnav twice, or AODE and AODC */
    double second_group_delay_s;           /* Galileo's BGD for E5a, or BeiDou's TGD2 */
    double signal_delays_s[LEONAV_DELAYS]; /* as group_delay_s, with the ISC; zero if not known */
    double axis_rate_m_s;                  /* A DOT, of CNAV and B-CNAV */
    double mean_motion_rate_rad_s2;        /* delta n DOT, likewise */
    int32_t takes_no_corrections; /* nonzero for F/NAV, CNAV and B-CNAV, which have other clocks */
} leonav_ephemeris;

/* IS-GPS-200 20.3.3.5.1.7. All zeros: not known. */
typedef struct {
    double alpha[4]; /* of the amplitude, in seconds over powers of semicircles */
    double beta[4];  /* of the period, likewise */
} leonav_klobuchar;

/* As the IERS publishes it. The dynamic mode needs no more of the Earth's orientation. */
typedef struct {
    double pole_x_rad, pole_y_rad; /* polar motion */
    double excess_day_s;           /* the length of day, less 86,400 s */
} leonav_earth_orientation;

enum { LEONAV_MAX_MANOEUVRES = 8, LEONAV_LONGEST_BURN_S = 10000000 };

/* A burn at constant thrust on the orbit's axes. */
typedef struct {
    leonav_time start;     /* true GPS time */
    double duration_s;     /* zero for an impulse */
    double delta_v_m_s[3]; /* radial, along-track, cross-track */
    double sigma_m_s;      /* of each; zero for 5 % of the whole */
} leonav_manoeuvre;

/* --------------------------------------------------------------------------- Configuration */

enum { LEONAV_EARTH_POINTING = 0, LEONAV_SUN_POINTING = 1, LEONAV_QUATERNIONS = 2 };
enum { LEONAV_KINEMATIC = 0, LEONAV_DYNAMIC = 1 };
enum { LEONAV_GRAPHIC = 0, LEONAV_IONO_FREE = 1, LEONAV_CODE = 2 };
enum { LEONAV_SLIPS_BY_GEOMETRY = 0, LEONAV_SLIPS_BY_PREDICTION = 1 };

/* Start from leonav_default_config, or from what `leonav export-core` makes of a TOML file.
 * A switch is 0 or 1, and a ratio has no unit. */
typedef struct {
    /* The spacecraft */
    int32_t attitude;                /* LEONAV_EARTH_POINTING ... */
    double antenna_offset_m[3];      /* from the centre of mass: radial, along-track, cross-track */
    double antenna_body_offset_m[3]; /* added to it, in the body frame */
    double antenna_boresight[3];     /* a unit vector in the body frame */

    /* Which signals and epochs are used */
    int32_t use_gps, use_galileo, use_beidou; /* switches */
    double elevation_mask_deg;                /* in orbit, from the local horizontal */
    double ground_elevation_mask_deg;         /* below 50 km */
    double cn0_mask_dbhz;                     /* weaker signals are not used */
    double grazing_height_m;                  /* rays that pass lower are not used */
    double max_pdop;                          /* ratio: poorer geometry gives no solution */
    double max_gap_s;                         /* no arc survives a longer gap */

    /* Noise */
    double noise_a_m, noise_b_m; /* the code's is a + b exp(-1 / (C/N0 - 25)^2) */
    int32_t adapt_noise;         /* switch: learn from the data, and test the model against it */
    int32_t decorrelate;         /* switch: allow for the noise that code and GRAPHIC share */
    double phase_sigma_m;        /* on one band */
    double orbit_sigma_m, clock_sigma_m, ionosphere_sigma_m; /* errors taken as white */

    /* Slowly changing errors, each a state unless it is switched off */
    double klobuchar_scale;        /* ratio: the share of that delay which lies above the orbit */
    int32_t estimate_ionosphere;   /* switch */
    double vertical_delay_sigma_m; /* of each of two layers, at the start */
    double vertical_delay_walk_m_sqrt_s;               /* their random walk */
    double delay_gradient_sigma_m;                     /* along the track */
    double slant_delay_sigma_m;                        /* each ray's own part, in the zenith */
    double slant_delay_time_s;                         /* its correlation time */
    int32_t estimate_code_biases;                      /* switch */
    double calibrated_bias_sigma_m;                    /* with LEONAV_BIAS_CALIBRATED */
    double group_delay_bias_sigma_m;                   /* with LEONAV_BIAS_GROUP_DELAY */
    double unknown_bias_sigma_m;                       /* with LEONAV_BIAS_UNKNOWN */
    int32_t estimate_range_errors;                     /* switch */
    double broadcast_sigma_m, broadcast_walk_m_sqrt_s; /* of the clock and the radial orbit */
    double broadcast_along_sigma_m, broadcast_cross_sigma_m; /* of the rest of the orbit */
    double memory_time_s;           /* how long a pass tells of the next one; zero for not at all */
    int32_t estimate_multipath;     /* switch */
    double multipath_ratio;         /* its sigma over the noise learnt at 60 s */
    double multipath_time_s;        /* its correlation time */
    double ambiguity_walk_m_sqrt_s; /* for what else drifts along an arc */

    /* Clock jumps, cycle slips and faults */
    int32_t slip_test;                    /* LEONAV_SLIPS_BY_GEOMETRY ... */
    int32_t repair_slips;                 /* switch: carry the ambiguity over a measured slip */
    double jump_threshold_cycles;         /* the smallest clock jump that is reported */
    double slip_threshold_cycles;         /* of the prediction test */
    double code_threshold_m;              /* on code minus phase, when the noise is not learnt */
    double slip_threshold_sigmas;         /* of the geometry test */
    double fault_threshold_sigmas;        /* of the test across satellites */
    double acceleration_noise_m_s_sqrt_s; /* in orbit; only aids the slip test and the velocity */
    double fault_wait_s; /* for satellites that can check a new code, after recent faults */

    int32_t mode;       /* LEONAV_KINEMATIC ... */
    int32_t observable; /* LEONAV_GRAPHIC ... */

    /* The orbit model of the dynamic mode */
    int32_t gravity_degree;                       /* from 2 to LEONAV_MAX_DEGREE */
    double drag_area_m2_kg, radiation_area_m2_kg; /* coefficient times area over mass */
    double empirical_sigma_m_s2;                  /* of the forces that the model lacks */
    double empirical_time_s;                      /* their correlation time */
    double antenna_sigma_m;            /* of the antenna's offset, radially and across the track */
    double manoeuvre_threshold_sigmas; /* of the test for unknown ones */

    /* Protection levels */
    double pmi;              /* the probability of misleading information, in one solution */
    double alert_limit_m[3]; /* radial, along-track, cross-track */
    double overbound_factor; /* ratio: on the filter's own sigma */
    double precise_overbound_sigma_m, precise_overbound_bias_m;     /* of the range error */
    double broadcast_overbound_sigma_m, broadcast_overbound_bias_m; /* likewise */
    double precise_bias_time_s, broadcast_bias_time_s; /* how long a bias keeps its value */

    double code_smoothing_s; /* the receiver's carrier-smoothing window; zero to find it out */

    /* Of a broadcast ephemeris with corrections; zero for the default */
    double corrected_sigma_m;                                       /* of clock and radial orbit */
    double corrected_overbound_sigma_m, corrected_overbound_bias_m; /* of the range error */
} leonav_config;

/* --------------------------------------------------------------------------------- Outputs */

enum {
    LEONAV_STATUS_NONE = 0,
    LEONAV_STATUS_CODE = 1,
    LEONAV_STATUS_GRAPHIC = 2,
    LEONAV_STATUS_IONO_FREE = 3,
    LEONAV_STATUS_PROPAGATED = 4, /* by the orbit model alone; the clock is the last one known */
    LEONAV_STATUS_FIX = 5         /* from the receiver's own fix, with no clock and no satellites */
};

/* What became of an observation. The first cause that applies counts. Later releases may add some,
 * up to LEONAV_FATES. */
enum {
    LEONAV_USED = 0,
    LEONAV_SYSTEM_UNUSED = 1, /* its constellation is switched off, or unknown */
    LEONAV_NO_SIGNAL = 2,     /* it lacks a code, a phase or a band that the observable needs */
    LEONAV_NO_EPHEMERIS = 3,
    LEONAV_UNHEALTHY = 4,
    LEONAV_TOO_WEAK = 5,     /* below the C/N0 mask */
    LEONAV_TOO_LOW = 6,      /* below the elevation mask, or its ray grazes the Earth */
    LEONAV_NO_CHANNEL = 7,   /* all are taken, or the satellite stands twice in the epoch */
    LEONAV_FAULTY = 8,       /* an outlier, an excluded satellite, or a code that awaits a check */
    LEONAV_UNSOLVED = 9,     /* nothing is wrong with it, but the epoch has no solution */
    LEONAV_IMPLAUSIBLE = 10, /* its satellite state is that of no GNSS satellite */
    LEONAV_FATES = 12
};

/* With LEONAV_STATUS_NONE only the time and the fates are set, and the rest is zero. */
typedef struct {
    leonav_time time;          /* the time tag less the receiver's clock error */
    int32_t status;            /* LEONAV_STATUS_NONE ... */
    int32_t has_velocity;      /* zero until Doppler or a second epoch gives one */
    int32_t satellites;        /* how many were used */
    double position_m[3];      /* of the centre of mass */
    double velocity_m_s[3];    /* likewise */
    double sigma_m[3];         /* of the position */
    double clock_m;            /* against the first of GPS, Galileo and BeiDou that is in use */
    double pdop;               /* ratio; zero if the satellites alone would give no position */
    double orbital_sigma_m[3]; /* radial, along-track, cross-track; zero without a velocity */
    double protection_m[3];    /* the protection levels, on the same axes */
    int32_t alert;             /* nonzero if one of them is beyond its alert limit */
    int32_t on_ground; /* then the axes are up, east and north, and the solution is kinematic */
    int32_t fates[LEONAV_FATES]; /* how many observations met each: LEONAV_USED ... */
    double covariance[36];   /* of position_m and velocity_m_s, by rows, in their units' products */
    double clock_drift_m_s;  /* the rate of clock_m, without its jumps */
    int32_t has_clock_drift; /* zero until Doppler or a second epoch's phases give one */
} leonav_solution;

/* The centre of mass at an instant near a solution. */
typedef struct {
    leonav_time time;       /* true GPS time */
    double position_m[3];   /* Earth-fixed */
    double velocity_m_s[3]; /* likewise */
    double covariance[36];  /* of both, by rows, in their units' products */
    double clock_m;         /* the solution's, moved on by its drift */
} leonav_state_vector;
enum { LEONAV_LONGEST_REACH_S = 60 };

/* What the last step made of one observation. A value that is not known is NaN. */
typedef struct {
    int32_t uses_code, uses_phase; /* nonzero if it entered the update */
    double elevation_rad;          /* from the local horizontal */
    double off_boresight_rad;      /* in the antenna's frame */
    double azimuth_rad; /* about the boresight, from the body's x axis; from y if x is near it */
    double code_residual_m;    /* after the update, with noise and multipath left in */
    double graphic_residual_m; /* likewise; the phase's if ionosphere-free */
} leonav_track;

/* What the filter has learnt of the receiver, as means over the satellites and the last hours. */
typedef struct {
    double code_sigma_m; /* the white part, with any smoothing undone; zero before there are data */
    double multipath_sigma_m; /* the slow part */
    double multipath_ratio;   /* the setting that gives it from the start */
    double multipath_time_s;  /* its correlation time */
    double code_smoothing_s;  /* the window, as given or found; zero if there is none */
    double widening; /* ratio: on every sigma now, above 1 if the residuals are too large */
} leonav_noise;

/* Later releases may add kinds. */
enum {
    LEONAV_CYCLE_SLIP = 0,
    LEONAV_CLOCK_JUMP = 1,
    LEONAV_OUTLIER = 2,
    LEONAV_SATELLITE_EXCLUDED = 3,
    LEONAV_GAP = 4,
    LEONAV_RESET = 5,
    LEONAV_MANOEUVRE = 6,
    LEONAV_MODEL_MISMATCH = 7, /* the residuals contradict the model, so the bounds are wider */
    LEONAV_PHASE_MISMATCH = 8, /* the phases do not follow the codes, and are left out */
    LEONAV_PHASE_REVERSED = 9, /* they have the wrong sign, and are turned round */
    LEONAV_TIME_JUMP = 10, /* the tags jumped, by size_m over the speed of light; time did not */
    LEONAV_EVENT_KINDS = 16
};
enum { LEONAV_MAX_EVENTS = 4 * LEONAV_MAX_CHANNELS + 4 };

/* Only the next epoch tells a slip from an outlier, so an event may be older than its step. */
typedef struct {
    leonav_time time;  /* the tag of the epoch at which it happened */
    int32_t kind;      /* LEONAV_CYCLE_SLIP ... */
    int32_t satellite; /* zero if it concerns none */
    double size_m;     /* zero if it has none, or it is not known */
} leonav_event;

/* Counts since leonav_init. They outlast a reset and a restore, and wrap round. */
typedef struct {
    uint32_t epochs;     /* for which leonav_step returned LEONAV_OK */
    uint32_t measured;   /* of those: with a solution from satellites or a fix */
    uint32_t propagated; /* with one from the orbit model alone */
    uint32_t alerts;     /* with a level beyond its alert limit */
    uint32_t set_aside;  /* not used, as the tag was wrong or the orbit had not caught up */
    uint32_t withheld;   /* whose solution failed the plausibility check */
    uint32_t refused;    /* epochs with LEONAV_BAD_TIME or LEONAV_OUT_OF_ORDER */
    uint32_t restarts;   /* by leonav_reset, or by settings that needed one */
    uint32_t displaced_manoeuvres;       /* far ones, that made room for a near one */
    uint32_t events[LEONAV_EVENT_KINDS]; /* of each kind: LEONAV_CYCLE_SLIP ... */
    uint32_t fates[LEONAV_FATES];        /* observations that met each: LEONAV_USED ... */
} leonav_counters;

/* A test ratio is a statistic over its threshold, so the filter acts on one above 1. */
typedef struct {
    leonav_counters counters; /* since leonav_init */
    int32_t has_orbit;        /* nonzero if the dynamic mode has one */
    int32_t channels;         /* in use */
    int32_t manoeuvres;       /* that are planned */
    double unmeasured_s;      /* from the last measured solution to the last epoch, or -1 */
    double code_ratio;        /* the power of the codes' innovations */
    double phase_ratio;       /* that of the phases' */
    double ramp_ratio;        /* the likeliest slow fault of one satellite */
    double thrust_ratio;      /* thrust that was not announced */
} leonav_health;

/* ----------------------------------------------------------------------- The filter's memory
 * A `leonav_filter` is a whole filter, and a `leonav_forecast` an orbit that is propagated by
 * itself. Callers own them, and use only their sizes and addresses. */

#include "leonav_state.h"

/* ------------------------------------------------------------------------------- Functions */

void leonav_default_config(leonav_config *config);

/* NULL if the configuration is sound. Otherwise the name of a setting that is not, with its
 * limits in `low` and `high`, which may be NULL. */
const char *leonav_check_config(const leonav_config *config, double *low, double *high);

leonav_error leonav_init(leonav_filter *filter, const leonav_config *config);

/* Takes one epoch: `epoch->count` observations, and a satellite state for each. `klobuchar` may
 * be NULL. Observations may hold any values, finite or not. On an error the solution's status is
 * LEONAV_STATUS_NONE, and the filter has changed only in noting the refusal: the third epoch in a
 * row that is out of order may start a new time line. The work is bounded, so an orbit that is more
 * than LEONAV_STEP_SEGMENTS behind starts afresh if the epoch can give a position. */
leonav_error leonav_step(leonav_filter *filter, const leonav_epoch *epoch,
                         const leonav_observation *observations,
                         const leonav_satellite_state *states, const leonav_klobuchar *klobuchar,
                         leonav_solution *solution);

/* Before leonav_step, keeps the orbit over a gap: propagates it towards the epoch, by `minutes` at
 * most, or 3 for zero. Returns LEONAV_BUSY until the step can do the rest. The result does not
 * depend on `minutes`. While the receiver is off, it may be given epochs without observations. */
leonav_error leonav_catch_up(leonav_filter *filter, const leonav_epoch *epoch,
                             const leonav_observation *observations, int32_t minutes);

/* In place of leonav_step, in the dynamic mode: takes one position fix, which may hold any values.
 * The first solution comes when three fixes within 40 minutes lie on one orbit. A fix that is stale
 * or wild gives a propagated solution, and one that is no later than the last one used gives
 * LEONAV_OUT_OF_ORDER. A filter that changes between fixes and epochs keeps only its orbit. */
leonav_error leonav_step_fix(leonav_filter *filter, const leonav_fix *fix,
                             leonav_solution *solution);

/* As leonav_catch_up, before leonav_step_fix. */
leonav_error leonav_catch_up_fix(leonav_filter *filter, const leonav_fix *fix, int32_t minutes);

/* The learnt sigmas of the fixes: radial, along-track, cross-track. Zeros if none are in use. */
leonav_error leonav_describe_fix_noise(const leonav_filter *filter, double white_m[3],
                                       double slow_m[3]);

/* Moves a solution to a true GPS `time` up to LEONAV_LONGEST_REACH_S before or after it, through
 * `count` burns as leonav_list_manoeuvres gives them. It reads no filter, so another task may call
 * it during a step. Returns LEONAV_NO_ORBIT if the solution has no velocity, or is too far away. */
leonav_error leonav_state_at(const leonav_solution *solution, const leonav_manoeuvre *manoeuvres,
                             int32_t count, leonav_time time, leonav_state_vector *state);

/* The events that the last leonav_step or leonav_flush_events reported. `count` gets their number,
 * which is at most LEONAV_MAX_EVENTS, and zero with a bad argument. The next call replaces them. */
const leonav_event *leonav_all_events(const leonav_filter *filter, int32_t *count);

/* Only those of the kinds up to LEONAV_MANOEUVRE, for a caller that has a table of just these. */
const leonav_event *leonav_events(const leonav_filter *filter, int32_t *count);

leonav_error leonav_describe_noise(const leonav_filter *filter, leonav_noise *noise);

/* After a step that succeeded: fills one track for each of its `count` observations. */
leonav_error leonav_describe_tracks(const leonav_filter *filter, int32_t count,
                                    leonav_track *tracks);

leonav_error leonav_describe_health(const leonav_filter *filter, leonav_health *health);

/* Changes the settings in flight. A change of the mode or of the antenna resets the filter, and one
 * of the measurement model resets all but the orbit. On an error the old settings stay. */
leonav_error leonav_reconfigure(leonav_filter *filter, const leonav_config *config);

/* The settings in force. */
leonav_error leonav_describe_config(const leonav_filter *filter, leonav_config *config);

/* Forgets what the data have taught, but for the orbit if `keeps_orbit` is nonzero. The settings,
 * the time, the uploads and the counters stay. */
leonav_error leonav_reset(leonav_filter *filter, int32_t keeps_orbit);

enum { LEONAV_MAX_TELEMETRY = 200, LEONAV_PACKET_HEADER = 6 };

/* Writes a solution as a telemetry record, with `health` unless that is NULL. `size` gets its
 * length in bytes, also when that is more than `capacity`. */
leonav_error leonav_pack_telemetry(const leonav_solution *solution, const leonav_health *health,
                                   void *record, size_t capacity, size_t *size);

/* Writes the primary header of a CCSDS space packet of telemetry that holds `size` bytes. `apid` is
 * from 0 to 2046, and `sequence` counts the packets. */
leonav_error leonav_pack_packet_header(int32_t apid, uint32_t sequence, size_t size, void *header);

/* At the end of the data: reports the slips that were waiting for another epoch. */
leonav_error leonav_flush_events(leonav_filter *filter);

/* No saved state is longer. */
#define LEONAV_MAX_RECORD (sizeof(leonav_filter) + 8 * LEONAV_MAX_STATES + 16 * LEONAV_MEMORIES)

/* Writes the whole state, with the configuration, as a record that any processor can restore.
 * `size` gets its length in bytes, also when that is more than `capacity`. */
leonav_error leonav_save(const leonav_filter *filter, void *record, size_t capacity, size_t *size);

/* In place of leonav_init: the filter goes on as the saved one would have. `size` may be more than
 * the record's. On an error the filter is unchanged; or, if a record with a sound checksum holds
 * values that no filter saves, it has to be initialised again. */
leonav_error leonav_restore(leonav_filter *filter, const void *record, size_t size);

/* For the dynamic mode, at any time. Without it the filter estimates the pole. */
leonav_error leonav_set_earth_orientation(leonav_filter *filter,
                                          const leonav_earth_orientation *earth);

/* Announces a burn. What of it is past is ignored. In a full queue, one that is due within half a
 * week takes the place of the last of those that are not, whose week is likely to be wrong. */
leonav_error leonav_plan_manoeuvre(leonav_filter *filter, const leonav_manoeuvre *manoeuvre);

/* Copies the burns that have not ended into room for LEONAV_MAX_MANOEUVRES. */
leonav_error leonav_list_manoeuvres(const leonav_filter *filter, leonav_manoeuvre *manoeuvres,
                                    int32_t *count);

/* Cancels the burns that start from `first` to `last`, both included. One that is on ends now.
 * `count`, which may be NULL, gets their number. */
leonav_error leonav_cancel_manoeuvres(leonav_filter *filter, leonav_time first, leonav_time last,
                                      int32_t *count);

/* Copies the orbit of the last epoch, with its uncertainty. The filter is not changed. */
leonav_error leonav_start_forecast(const leonav_filter *filter, leonav_forecast *forecast);

/* Adds a burn to those that the forecast has from its filter. */
leonav_error leonav_plan_forecast_manoeuvre(leonav_forecast *forecast,
                                            const leonav_manoeuvre *manoeuvre);

/* Propagates to the true GPS `time`, up to a week at once. The work is that of one step for each
 * 10 s that leonav_catch_up_forecast has not done. */
leonav_error leonav_advance_forecast(leonav_forecast *forecast, leonav_time time,
                                     leonav_solution *solution);

/* As leonav_catch_up: bounds the work of the leonav_advance_forecast that follows. */
leonav_error leonav_catch_up_forecast(leonav_forecast *forecast, leonav_time time, int32_t minutes);

/* The ephemeris in `table` that a receiver would use for `satellite` at `time`; NULL if there is
 * none, or it is stale or unhealthy. */
const leonav_ephemeris *leonav_select_ephemeris(const leonav_ephemeris *table, int32_t count,
                                                int32_t satellite, leonav_time time);

/* Evaluates a broadcast ephemeris, with the biases of the usual signals. On an error the state's
 * source is LEONAV_NO_SOURCE. */
leonav_error leonav_broadcast_state(const leonav_ephemeris *ephemeris, leonav_time time,
                                    leonav_satellite_state *state);

/* Both in one call, with the biases of the observation's own signals. Without a usable ephemeris it
 * returns LEONAV_BAD_EPHEMERIS and a state that has no source, which leonav_step leaves out. */
leonav_error leonav_find_broadcast_state(const leonav_ephemeris *table, int32_t count,
                                         const leonav_observation *observation, leonav_time time,
                                         leonav_satellite_state *state);

#ifdef __cplusplus
}
#endif

#endif
