# Each alert is quiet too early, then fires, then ends. A series has one value a minute.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: "TrimtabLinkCongested: each network is held to its own threshold"
    interval: 1m
    input_series:
      - &links
        series: trimtab_info{console_url="https://noc.example/", runbook_url="https://noc.example/runbooks"}
        values: 1x2000
      - series: trimtab_link_utilization_ratio{network="core", link="a>b"}
        values: 0.9x9 0.5
      - series: trimtab_link_utilization_ratio{network="core", link="b>a"}
        values: 0.8x10
      - series: trimtab_link_utilization_ratio{network="edge", link="c>d"}
        values: 0.9x10
      - series: trimtab_network_congestion_threshold_ratio{network="core"}
        values: 0.8x10
      - series: trimtab_network_congestion_threshold_ratio{network="edge"}
        values: 0.95x10
    alert_rule_test:
      - {alertname: TrimtabLinkCongested, eval_time: 4m, exp_alerts: []}
      - alertname: TrimtabLinkCongested
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, network: core, link: "a>b"}
            exp_annotations:
              summary: "core: link a>b is at 90%"
              runbook_url: https://noc.example/runbooks#trimtablinkcongested
              plan: ""
              plan_id: ""
              console_url: ""
      - {alertname: TrimtabLinkCongested, eval_time: 10m, exp_alerts: []}

  - name: "TrimtabLinkCongested: a counter is enough, and the alert lasts while either is high"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_link_utilization_ratio{network="core", link="a>b"}
        values: 0.85x2 0.5x7
      - series: trimtab_link_measured_utilization_ratio{network="core", link="a>b"}
        values: 0.7x2 0.92x6 0.6
      - series: trimtab_network_congestion_threshold_ratio{network="core"}
        values: 0.8x10
    alert_rule_test:
      - alertname: TrimtabLinkCongested
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, network: core, link: "a>b"}
            exp_annotations:
              summary: "core: link a>b is at 92%"
              runbook_url: https://noc.example/runbooks#trimtablinkcongested
              plan: ""
              plan_id: ""
              console_url: ""
      - {alertname: TrimtabLinkCongested, eval_time: 10m, exp_alerts: []}

  - name: "TrimtabLinkDisagrees: one link is enough, in either direction"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_link_model_gap_ratio{network="core", link="a>b"}
        values: -0.42x19 0
      - series: trimtab_link_model_gap_ratio{network="core", link="b>a"}
        values: 0.05x20
    alert_rule_test:
      - {alertname: TrimtabLinkDisagrees, eval_time: 14m, exp_alerts: []}
      - alertname: TrimtabLinkDisagrees
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, network: core, link: "a>b"}
            exp_annotations:
              summary: "core: on link a>b, counter and model are 42% of the capacity apart"
              runbook_url: https://noc.example/runbooks#trimtablinkdisagrees
      - {alertname: TrimtabLinkDisagrees, eval_time: 20m, exp_alerts: []}

  - name: "TrimtabPlanContradicted: it names the plan"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_recommendation_contradicted{network="core", id="4f2a"}
        values: 1x4 stale
      - series: trimtab_recommendation_contradicted{network="edge"}
        values: 0x5
    alert_rule_test:
      - {alertname: TrimtabPlanContradicted, eval_time: 0m, exp_alerts: []}
      - alertname: TrimtabPlanContradicted
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, network: core, id: "4f2a"}
            exp_annotations:
              summary: "core: counters contradict an applied plan; `trimtab show 4f2a` has its undo"
              runbook_url: https://noc.example/runbooks#trimtabplancontradicted
              plan_id: "4f2a"
              console_url: https://noc.example/#network=core&recommendation=4f2a
      - {alertname: TrimtabPlanContradicted, eval_time: 5m, exp_alerts: []}

  - name: "TrimtabRedLoss: a little loss is tolerated"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_network_red_loss_ratio{network="core"}
        values: 0.03x9 0
      - series: trimtab_network_red_loss_ratio{network="edge"}
        values: 0.005x10
    alert_rule_test:
      - {alertname: TrimtabRedLoss, eval_time: 4m, exp_alerts: []}
      - alertname: TrimtabRedLoss
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, network: core}
            exp_annotations:
              summary: "core: RED drops 3% of all traffic"
              runbook_url: https://noc.example/runbooks#trimtabredloss
              plan: ""
              plan_id: ""
              console_url: ""
      - {alertname: TrimtabRedLoss, eval_time: 10m, exp_alerts: []}

  - name: "TrimtabCongestedAfterFailure: only a network that is fine now is warned"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_network_failure_max_utilization_ratio{network="core"}
        values: 1.2x40
      - series: trimtab_network_max_utilization_ratio{network="core"}
        values: 0.6x39 0.9
      - series: trimtab_network_congestion_threshold_ratio{network="core"}
        values: 0.8x40
      - series: trimtab_network_failure_max_utilization_ratio{network="edge"}
        values: 0.7x40
      - series: trimtab_network_max_utilization_ratio{network="edge"}
        values: 0.4x40
      - series: trimtab_network_congestion_threshold_ratio{network="edge"}
        values: 0.8x40
    alert_rule_test:
      - {alertname: TrimtabCongestedAfterFailure, eval_time: 29m, exp_alerts: []}
      - alertname: TrimtabCongestedAfterFailure
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: info, network: core}
            exp_annotations:
              summary: "core: one failure would put a link at 120%"
              runbook_url: https://noc.example/runbooks#trimtabcongestedafterfailure
              plan: ""
              plan_id: ""
              console_url: ""
      - {alertname: TrimtabCongestedAfterFailure, eval_time: 40m, exp_alerts: []}

  - name: "TrimtabTrafficUnreachable: lost traffic is given in bits"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_network_unroutable_bytes_per_second{network="core"}
        values: 250000x9 0
    alert_rule_test:
      - {alertname: TrimtabTrafficUnreachable, eval_time: 1m, exp_alerts: []}
      - alertname: TrimtabTrafficUnreachable
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, network: core}
            exp_annotations:
              summary: "core: 2Mbit/s of traffic has no path"
              runbook_url: https://noc.example/runbooks#trimtabtrafficunreachable
      - {alertname: TrimtabTrafficUnreachable, eval_time: 10m, exp_alerts: []}

  - name: "TrimtabManagementCongested: a domain that just fits is fine"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_management_congestion_ratio{network="core", domain="east"}
        values: 1.5x19 0.9
      - series: trimtab_management_congestion_ratio{network="core", domain="west"}
        values: 1x20
    alert_rule_test:
      - {alertname: TrimtabManagementCongested, eval_time: 14m, exp_alerts: []}
      - alertname: TrimtabManagementCongested
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, network: core, domain: east}
            exp_annotations:
              summary: "core: management domain east needs 150% of its share of a link"
              runbook_url: https://noc.example/runbooks#trimtabmanagementcongested
              plan: ""
              plan_id: ""
              console_url: ""
      - {alertname: TrimtabManagementCongested, eval_time: 20m, exp_alerts: []}

  - name: "TrimtabManagementUnreachable: one source without a path is enough"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_management_unreachable_sources{network="core", domain="east"}
        values: 1x9 0
    alert_rule_test:
      - {alertname: TrimtabManagementUnreachable, eval_time: 4m, exp_alerts: []}
      - alertname: TrimtabManagementUnreachable
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, network: core, domain: east}
            exp_annotations:
              summary: "core: the gateway of domain east is cut off from 1 of its sources"
              runbook_url: https://noc.example/runbooks#trimtabmanagementunreachable
      - {alertname: TrimtabManagementUnreachable, eval_time: 10m, exp_alerts: []}

  - name: "TrimtabLowASConnectivity: a cut of two is enough"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_as_min_cut{network="core", destination="64500"}
        values: 1x19 2
      - series: trimtab_as_min_cut{network="core", destination="64501"}
        values: 2x20
    alert_rule_test:
      - {alertname: TrimtabLowASConnectivity, eval_time: 14m, exp_alerts: []}
      - alertname: TrimtabLowASConnectivity
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: info, network: core, destination: "64500"}
            exp_annotations:
              summary: "core: the minimum cut to AS64500 is 1"
              runbook_url: https://noc.example/runbooks#trimtablowasconnectivity
      - {alertname: TrimtabLowASConnectivity, eval_time: 20m, exp_alerts: []}

  - name: "TrimtabRecommendationWaiting: a relay plan may wait, and accepting a plan restarts its clock"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_recommendation_status_timestamp_seconds{network="core", kind="weights", status="proposed"}
        values: 0x259 stale
      - series: trimtab_recommendation_status_timestamp_seconds{network="core", kind="weights", status="accepted"}
        values: _x260 15600x20
      - series: trimtab_recommendation_status_timestamp_seconds{network="core", kind="relays", status="proposed"}
        values: 0x280
    alert_rule_test:
      - {alertname: TrimtabRecommendationWaiting, eval_time: 4h, exp_alerts: []}
      - alertname: TrimtabRecommendationWaiting
        eval_time: 4h10m
        exp_alerts:
          - exp_labels: {severity: warning, network: core, kind: weights, status: proposed}
            exp_annotations:
              summary: "core: a weights plan has been proposed for over 4 hours"
              runbook_url: https://noc.example/runbooks#trimtabrecommendationwaiting
              plan: ""
              plan_id: ""
              console_url: ""
      - {alertname: TrimtabRecommendationWaiting, eval_time: 4h30m, exp_alerts: []}

  - name: "TrimtabInputStale: a source that fails now and then is not stale"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_source_up{network="core", source="topology"}
        values: 0x14 1
      - series: trimtab_source_up{network="core", source="demands"}
        values: 0x5 1 0x5 1x3
    alert_rule_test:
      - {alertname: TrimtabInputStale, eval_time: 9m, exp_alerts: []}
      - alertname: TrimtabInputStale
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, network: core, source: topology}
            exp_annotations:
              summary: "core: source topology fails, so advice rests on its last good input"
              runbook_url: https://noc.example/runbooks#trimtabinputstale
      - {alertname: TrimtabInputStale, eval_time: 15m, exp_alerts: []}

  - name: "TrimtabPictureInDoubt and TrimtabModelLimited: one cut poll wakes nobody"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_doubts{network="core", kind="stale_traffic"}
        values: 1x70 0
      - series: trimtab_doubts{network="core", kind="incomplete_topology"}
        values: 0x7 1x3 0x60
      - series: trimtab_doubts{network="core", kind="unmodelled_forwarding"}
        values: 2x71
    alert_rule_test:
      - {alertname: TrimtabPictureInDoubt, eval_time: 9m, exp_alerts: []}
      - alertname: TrimtabPictureInDoubt
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, network: core, kind: stale_traffic}
            exp_annotations:
              summary: "core: figures and advice are in doubt (stale_traffic)"
              runbook_url: https://noc.example/runbooks#trimtabpictureindoubt
      - {alertname: TrimtabPictureInDoubt, eval_time: 71m, exp_alerts: []}
      - {alertname: TrimtabModelLimited, eval_time: 59m, exp_alerts: []}
      - alertname: TrimtabModelLimited
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: info, network: core, kind: unmodelled_forwarding}
            exp_annotations:
              summary: "core: the model lacks something (unmodelled_forwarding)"
              runbook_url: https://noc.example/runbooks#trimtabmodellimited

  - name: "TrimtabBookingUnsafe: only within three days of the job, and not for a short outage"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_booking_safe{network="core", booking="splice"}
        values: 0x80 1
      - series: trimtab_booking_start_timestamp_seconds{network="core", booking="splice"}
        values: 262770x81
      - series: trimtab_booking_safe{network="core", booking="card"}
        values: 1x64 0x10 1x5
      - series: trimtab_booking_start_timestamp_seconds{network="core", booking="card"}
        values: 7200x81
    alert_rule_test:
      - {alertname: TrimtabBookingUnsafe, eval_time: 74m, exp_alerts: []}
      - alertname: TrimtabBookingUnsafe
        eval_time: 75m
        exp_alerts:
          - exp_labels: {severity: warning, network: core, booking: splice}
            exp_annotations:
              summary: "core: the booked job splice is not safe"
              runbook_url: https://noc.example/runbooks#trimtabbookingunsafe
      - {alertname: TrimtabBookingUnsafe, eval_time: 81m, exp_alerts: []}

  - name: "TrimtabTrafficStale: a daily matrix is fresh enough"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_network_traffic_received_timestamp_seconds{network="core"}
        values: 60x1619 97200
      - series: trimtab_network_traffic_received_timestamp_seconds{network="edge"}
        values: 60x1439 86400x180
    alert_rule_test:
      - {alertname: TrimtabTrafficStale, eval_time: 26h, exp_alerts: []}
      - alertname: TrimtabTrafficStale
        eval_time: 26h10m
        exp_alerts:
          - exp_labels: {severity: info, network: core}
            exp_annotations:
              summary: "core: no new traffic has come for over a day"
              runbook_url: https://noc.example/runbooks#trimtabtrafficstale
      - {alertname: TrimtabTrafficStale, eval_time: 27h, exp_alerts: []}

  - name: "TrimtabModelDisagrees: a tenth of error is usual"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_network_model_error_ratio{network="core"}
        values: 0.35x39 0.1
      - series: trimtab_network_model_error_ratio{network="edge"}
        values: 0.1x40
    alert_rule_test:
      - {alertname: TrimtabModelDisagrees, eval_time: 29m, exp_alerts: []}
      - alertname: TrimtabModelDisagrees
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, network: core}
            exp_annotations:
              summary: "core: modelled loads are 35% away from the counters"
              runbook_url: https://noc.example/runbooks#trimtabmodeldisagrees
      - {alertname: TrimtabModelDisagrees, eval_time: 40m, exp_alerts: []}

  - name: "TrimtabSolverFailing: a failure that a retry mends stays quiet"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_solver_failing{network="core", kind="weights"}
        values: 1x14 0
      - series: trimtab_solver_failing{network="core", kind="relays"}
        values: 0x8 1x2 0x4
    alert_rule_test:
      - {alertname: TrimtabSolverFailing, eval_time: 9m, exp_alerts: []}
      - alertname: TrimtabSolverFailing
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, network: core, kind: weights}
            exp_annotations:
              summary: "core: the weights solver keeps failing"
              runbook_url: https://noc.example/runbooks#trimtabsolverfailing
      - {alertname: TrimtabSolverFailing, eval_time: 15m, exp_alerts: []}

  - name: "TrimtabStoreUnwritable: it ends with the first good write"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_store_writable
        values: 0x9 1
    alert_rule_test:
      - {alertname: TrimtabStoreUnwritable, eval_time: 1m, exp_alerts: []}
      - alertname: TrimtabStoreUnwritable
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "Trimtab cannot write to its store, and takes no new input"
              runbook_url: https://noc.example/runbooks#trimtabstoreunwritable
      - {alertname: TrimtabStoreUnwritable, eval_time: 10m, exp_alerts: []}

  - name: "TrimtabReloadFailed: there is time to mend a slip"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_config_last_reload_successful
        values: 0x14 1
    alert_rule_test:
      - {alertname: TrimtabReloadFailed, eval_time: 9m, exp_alerts: []}
      - alertname: TrimtabReloadFailed
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Trimtab refused its new configuration, and runs on the old one"
              runbook_url: https://noc.example/runbooks#trimtabreloadfailed
      - {alertname: TrimtabReloadFailed, eval_time: 15m, exp_alerts: []}

  - name: "TrimtabDown: other jobs do not count"
    interval: 1m
    input_series:
      - *links
      - series: up{job="trimtab"}
        values: 0x9 1
      - series: up{job="node"}
        values: 0x10
    alert_rule_test:
      - {alertname: TrimtabDown, eval_time: 4m, exp_alerts: []}
      - alertname: TrimtabDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, job: trimtab}
            exp_annotations:
              summary: "Trimtab cannot be scraped, so none of its other alerts can fire"
              runbook_url: https://noc.example/runbooks#trimtabdown
              description: See `systemctl status trimtab`, and then Prometheus's Targets page.
      - {alertname: TrimtabDown, eval_time: 10m, exp_alerts: []}

  - name: "TrimtabDown: a missing scrape job counts"
    interval: 1m
    input_series:
      - *links
      - series: up{job="trimtab"}
        values: _x10 1
    alert_rule_test:
      - {alertname: TrimtabDown, eval_time: 4m, exp_alerts: []}
      - alertname: TrimtabDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, job: trimtab}
            exp_annotations:
              summary: "Trimtab cannot be scraped, so none of its other alerts can fire"
              runbook_url: https://noc.example/runbooks#trimtabdown
              description: See `systemctl status trimtab`, and then Prometheus's Targets page.
      - {alertname: TrimtabDown, eval_time: 10m, exp_alerts: []}

  - name: "Alerts carry their own network's open plan, and go on when another takes its place"
    interval: 1m
    input_series:
      - *links
      - series: trimtab_network_red_loss_ratio{instance="a", network="core"}
        values: 0.02x20
      - series: trimtab_management_congestion_ratio{instance="a", network="core", domain="default"}
        values: 2x20
      - series: trimtab_recommendation_info{instance="a", network="core", kind="weights", id="w1", summary="Raise x.", url="https://noc.example/#1"}
        values: 1x5 stale
      - series: trimtab_recommendation_info{instance="a", network="core", kind="weights", id="w2", summary="Raise y.", url="https://noc.example/#2"}
        values: _x6 1x14
      - series: trimtab_recommendation_info{instance="a", network="core", kind="tunnels", id="t1", summary="Build z.", url="https://noc.example/#3"}
        values: 1x20
      - series: trimtab_recommendation_info{instance="a", network="edge", kind="weights", id="other", summary="Other.", url="other"}
        values: 1x20
      - series: trimtab_recommendation_info{instance="b", network="core", kind="weights", id="other", summary="Other.", url="other"}
        values: 1x20
    alert_rule_test:
      - alertname: TrimtabRedLoss
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, network: core}
            exp_annotations:
              summary: "core: RED drops 2% of all traffic"
              runbook_url: https://noc.example/runbooks#trimtabredloss
              plan: Raise y.
              plan_id: w2
              console_url: https://noc.example/#2
      - alertname: TrimtabManagementCongested
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, network: core, domain: default}
            exp_annotations:
              summary: "core: management domain default needs 200% of its share of a link"
              runbook_url: https://noc.example/runbooks#trimtabmanagementcongested
              plan: Build z.
              plan_id: t1
              console_url: https://noc.example/#3
