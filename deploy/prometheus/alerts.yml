# After a change: promtool test rules alerts.test.yml
# Links and plans are looked up for the annotations, so that a new plan does not restart an alert.
groups:
  - name: trimtab-network
    rules:
      # By the higher of the measured and the modelled utilization.
      - alert: TrimtabLinkCongested
        expr: >-
          (trimtab_link_measured_utilization_ratio > trimtab_link_utilization_ratio
          or trimtab_link_utilization_ratio or trimtab_link_measured_utilization_ratio)
          > on (job, instance, network) group_left () trimtab_network_congestion_threshold_ratio
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.network }}: link {{ $labels.link }} is at {{ $value | humanizePercentage }}"
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtablinkcongested'
          plan: &weights_summary >-
            {{ range printf "trimtab_recommendation_info{instance=%q,network=%q,kind='weights'}"
            $labels.instance $labels.network | query }}{{ .Labels.summary }}{{ end }}
          plan_id: &weights_id >-
            {{ range printf "trimtab_recommendation_info{instance=%q,network=%q,kind='weights'}"
            $labels.instance $labels.network | query }}{{ .Labels.id }}{{ end }}
          console_url: &weights_url >-
            {{ range printf "trimtab_recommendation_info{instance=%q,network=%q,kind='weights'}"
            $labels.instance $labels.network | query }}{{ .Labels.url }}{{ end }}

      - alert: TrimtabRedLoss
        expr: trimtab_network_red_loss_ratio > 0.01
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.network }}: RED drops {{ $value | humanizePercentage }} of all traffic"
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtabredloss'
          plan: *weights_summary
          plan_id: *weights_id
          console_url: *weights_url

      # Silent while the network is congested already, when it would add nothing.
      - alert: TrimtabCongestedAfterFailure
        expr: >-
          trimtab_network_failure_max_utilization_ratio > trimtab_network_congestion_threshold_ratio
          unless trimtab_network_max_utilization_ratio > trimtab_network_congestion_threshold_ratio
        for: 30m
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.network }}: one failure would put a link at {{ $value | humanizePercentage }}"
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtabcongestedafterfailure'
          plan: *weights_summary
          plan_id: *weights_id
          console_url: *weights_url

      - alert: TrimtabTrafficUnreachable
        expr: 8 * trimtab_network_unroutable_bytes_per_second > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.network }}: {{ $value | humanize }}bit/s of traffic has no path"
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtabtrafficunreachable'

      - alert: TrimtabManagementCongested
        expr: trimtab_management_congestion_ratio > 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.network }}: management domain {{ $labels.domain }} needs {{ $value | humanizePercentage }} of its share of a link"
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtabmanagementcongested'
          plan: &tunnels_summary >-
            {{ range printf "trimtab_recommendation_info{instance=%q,network=%q,kind='tunnels',subject=%q}"
            $labels.instance $labels.network (reReplaceAll "^default$" "" $labels.domain) | query }}{{ .Labels.summary }}{{ end }}
          plan_id: &tunnels_id >-
            {{ range printf "trimtab_recommendation_info{instance=%q,network=%q,kind='tunnels',subject=%q}"
            $labels.instance $labels.network (reReplaceAll "^default$" "" $labels.domain) | query }}{{ .Labels.id }}{{ end }}
          console_url: &tunnels_url >-
            {{ range printf "trimtab_recommendation_info{instance=%q,network=%q,kind='tunnels',subject=%q}"
            $labels.instance $labels.network (reReplaceAll "^default$" "" $labels.domain) | query }}{{ .Labels.url }}{{ end }}

      - alert: TrimtabManagementUnreachable
        expr: trimtab_management_unreachable_sources > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.network }}: the gateway of domain {{ $labels.domain }} is cut off from {{ $value }} of its sources"
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtabmanagementunreachable'

      - alert: TrimtabLowASConnectivity
        expr: trimtab_as_min_cut < 2
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.network }}: the minimum cut to AS{{ $labels.destination }} is {{ $value }}"
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtablowasconnectivity'

      # Relays, upstreams and maps are plans for the long term, and may stay open.
      - alert: TrimtabRecommendationWaiting
        expr: time() - trimtab_recommendation_status_timestamp_seconds{kind=~"weights|tunnels"} > 4 * 3600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.network }}: a {{ $labels.kind }} plan has been {{ $labels.status }} for over 4 hours"
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtabrecommendationwaiting'
          plan: &waiting_summary >-
            {{ range printf "trimtab_recommendation_info{instance=%q,network=%q,kind=%q,subject=%q}"
            $labels.instance $labels.network $labels.kind $labels.subject | query }}{{ .Labels.summary }}{{ end }}
          plan_id: &waiting_id >-
            {{ range printf "trimtab_recommendation_info{instance=%q,network=%q,kind=%q,subject=%q}"
            $labels.instance $labels.network $labels.kind $labels.subject | query }}{{ .Labels.id }}{{ end }}
          console_url: &waiting_url >-
            {{ range printf "trimtab_recommendation_info{instance=%q,network=%q,kind=%q,subject=%q}"
            $labels.instance $labels.network $labels.kind $labels.subject | query }}{{ .Labels.url }}{{ end }}

      - alert: TrimtabPlanContradicted
        expr: trimtab_recommendation_contradicted == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.network }}: counters contradict an applied plan; `trimtab show {{ $labels.id }}` has its undo"
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtabplancontradicted'
          plan_id: "{{ $labels.id }}"
          console_url: >-
            {{ range printf "trimtab_info{instance=%q}" $labels.instance | query }}{{ .Labels.console_url
            }}#network={{ urlquery $labels.network }}&recommendation={{ urlquery $labels.id }}{{ end }}

  - name: trimtab-inputs
    rules:
      - alert: TrimtabBookingUnsafe
        expr: |
          trimtab_booking_safe == 0
          and (trimtab_booking_start_timestamp_seconds - time() < 3 * 86400)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.network }}: the booked job {{ $labels.booking }} is not safe"
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtabbookingunsafe'

      - alert: TrimtabPictureInDoubt
        expr: trimtab_doubts{kind=~"counters_disagree|incomplete_.*|stale_.*|clock_skew"} > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.network }}: figures and advice are in doubt ({{ $labels.kind }})"
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtabpictureindoubt'

      - alert: TrimtabModelLimited
        expr: trimtab_doubts{kind!~"counters_disagree|incomplete_.*|stale_.*|clock_skew"} > 0
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.network }}: the model lacks something ({{ $labels.kind }})"
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtabmodellimited'

      - alert: TrimtabInputStale
        expr: trimtab_source_up == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.network }}: source {{ $labels.source }} fails, so advice rests on its last good input"
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtabinputstale'

      # A file that nobody writes any more still reads well, and a pusher that stops says nothing.
      - alert: TrimtabTrafficStale
        expr: time() - trimtab_network_traffic_received_timestamp_seconds > 26 * 3600
        for: 5m
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.network }}: no new traffic has come for over a day"
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtabtrafficstale'

      - alert: TrimtabLinkDisagrees
        expr: abs(trimtab_link_model_gap_ratio) > 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.network }}: on link {{ $labels.link }}, counter and model are {{ $value | humanizePercentage }} of the capacity apart"
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtablinkdisagrees'

      - alert: TrimtabModelDisagrees
        expr: trimtab_network_model_error_ratio > 0.2
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.network }}: modelled loads are {{ $value | humanizePercentage }} away from the counters"
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtabmodeldisagrees'

  - name: trimtab-daemon
    rules:
      - alert: TrimtabSolverFailing
        expr: trimtab_solver_failing == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.network }}: the {{ $labels.kind }} solver keeps failing"
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtabsolverfailing'

      - alert: TrimtabStoreUnwritable
        expr: trimtab_store_writable == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Trimtab cannot write to its store, and takes no new input
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtabstoreunwritable'

      - alert: TrimtabReloadFailed
        expr: trimtab_config_last_reload_successful == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Trimtab refused its new configuration, and runs on the old one
          runbook_url: '{{ range query "topk(1, trimtab_info)" }}{{ .Labels.runbook_url }}{{ end }}#trimtabreloadfailed'

      - alert: TrimtabDown
        expr: up{job="trimtab"} == 0 or absent(up{job="trimtab"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Trimtab cannot be scraped, so none of its other alerts can fire
          # Runbooks that the daemon serves are down with it.
          description: See `systemctl status trimtab`, and then Prometheus's Targets page.
          runbook_url: '{{ range query "topk(1, last_over_time(trimtab_info[1d]))" }}{{ .Labels.runbook_url }}{{ end }}#trimtabdown'
