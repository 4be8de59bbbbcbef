# topowatch's configuration. Try it with `topowatch check --config FILE --connect`.
# Remove the # before a key to use it. Relative paths start at this file, and ${NAME} stands for an
# environment variable. configuration.md explains every key.

# The page, the API and the metrics. Leave this out for no server.
http:
  listen: "127.0.0.1:8765"
  #token: "${TOPOWATCH_TOKEN}"           # to read; required for any address but loopback
  #operator_token: "${OPERATOR_TOKEN}"   # to accept a view, snooze a camera or draw masks
  #public_url: https://watch.example     # for the links in alerts

sources:
  # Noise in which a faint spot comes and goes every 20 seconds. Replace it with your own.
  - name: simulated
    url: "simulated:?live"

  #- name: gate
  #  url: rtsp://camera.example/stream   # or an MJPEG or HLS URL, a file or /dev/video0
  #  site: north                         # sinks and reports can select by it
  #  username: viewer
  #  password: "${GATE_PASSWORD}"        # or {file: PATH}, or {credential: ID} from systemd
  #  hold: 10s                           # how long any change must last
  #  sensitivity: 1                      # 0.1 to 10; higher finds fainter changes, and false ones
  #  min_area: 2%                        # the smallest change that counts
  #  accept_after: 1d                    # a changed view then becomes normal; or never
  #  mute: [lighting]                    # kinds of change that raise no alert
  #  ignore:                             # corners are [x, y], from 0 to 1, from the top left
  #    - [[0, 0], [0.4, 0.08]]           # two corners make a rectangle
  #  zones:                              # only these are watched, each by itself
  #    - name: door
  #      polygon: [[0.1, 0.2], [0.4, 0.2], [0.45, 0.9], [0.1, 0.9]]

  #- name: roof
  #  url: https://camera.example/now.jpg # a URL that gives one picture is polled
  #  every: 10s
  #  tls: true                           # verify its certificate; or {ca_file: PATH}

  #- name: microscope
  #  url: /srv/frames
  #  watch: true                         # wait for more files instead of ending
  #  fps: 2                              # for inputs that carry no time
  #  profile: lab
  #  false_alarm_frames: 1e8             # mean frames between false alerts

# Where alerts go besides the log; see sinks.md.
#sinks:
#  - ntfy: {url: "https://ntfy.example/cameras"}
#  - email: {url: "smtp://mail.example:587", from: cameras@example.org, to: [guard@example.org]}
#  - webhook: {url: "https://hooks.example/alerts", secret: "${HOOK_SECRET}"}
#  - mqtt: {host: broker.example, port: 1883}
#  - command: {run: [/usr/bin/logger, -t, topowatch], kinds: [covered, moved]}

# Only beyond one machine; see cluster.md.
#cluster: {servers: ["nats://nats.example:4222"], worker: a}

# The values below are the defaults.

# Any key of a source but name and url, for all sources that do not set it themselves.
#defaults:
#  timeout: 10s                          # a camera that is this much overdue is lost
#  frozen_after: 30s                     # or never

# Holds the alert log, pictures, clips and baselines. Under systemd it is /var/lib/topowatch.
#state_dir: state

#retention:
#  alerts: {max_age: 365d, max_size: 256MB}
#  pictures: {max_age: 90d, max_size: 2GB}
#  clips: {max_age: 30d, max_size: 5GB}
#  history: {max_age: 365d, max_size: 20GB}
