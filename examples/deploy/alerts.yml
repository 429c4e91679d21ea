# Prometheus alert rules for a consumer that is scraped as the job "thi". docs/operating/runbook.md has a section for each.
# A counter may have risen before a new process is first scraped, which increase() cannot see. So the rules on counters
# also fire for a count above 0 in a series or a process that is under an hour old.
groups:
  - name: thi-stream
    rules:
      - alert: ThiDown
        expr: up{job="thi"} == 0 or absent(up{job="thi"})
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "The consumer does not answer." }
      - alert: ThiRestarting
        expr: changes(process_start_time_seconds{job="thi"}[15m]) >= 3
        labels: { severity: critical }
        annotations: { summary: "The consumer starts again and again." }
      - alert: ThiStalled
        expr: thi_status{status="stalled"} == 1
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "The consumer has work and makes no progress." }
      - alert: ThiBrokerLost
        expr: thi_status{status="broker lost"} == 1
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "A broker or the schema registry does not answer." }
      - alert: ThiSinkBlocked
        expr: thi_problem{problem="sink blocked"} == 1
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "A sink takes no records." }
      - alert: ThiWebhookRefused
        expr: >-
          increase(thi_webhook_set_aside_total[1h]) > 0
          or (thi_webhook_set_aside_total > 0 unless thi_webhook_set_aside_total offset 1h)
          or (thi_webhook_set_aside_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600)
        labels: { severity: warning }
        annotations: { summary: "The webhook refused a record, which was set aside." }
      - alert: ThiRejecting
        expr: thi_problem{problem="rejecting"} == 1
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "Most records are rejected." }
      - alert: ThiLosingLateEdges
        expr: thi_problem{problem="losing late edges"} == 1
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "A steady share of the edges is rejected for being late." }
      - alert: ThiHeldBack
        expr: thi_problem{problem="held back"} == 1
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "One partition holds the boundary back." }
      - alert: ThiNotPublishing
        expr: thi_problem{problem="not publishing"} == 1
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "Edges come, and no checkpoint follows." }
      - alert: ThiGap
        expr: >-
          increase(thi_gaps_total[1h]) > 0
          or (thi_gaps_total > 0 unless thi_gaps_total offset 1h)
          or (thi_gaps_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600)
        labels: { severity: warning }
        annotations: { summary: "Input may have been lost before it was read." }
      - alert: ThiRejectsDropped
        expr: >-
          increase(thi_rejects_dropped_total[1h]) > 0
          or (thi_rejects_dropped_total > 0 unless thi_rejects_dropped_total offset 1h)
          or (thi_rejects_dropped_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600)
        labels: { severity: warning }
        annotations: { summary: "rejects.jsonl is full, and rejects are only counted." }
