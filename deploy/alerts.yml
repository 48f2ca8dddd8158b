# Rules for Prometheus. They expect its job to be called motiond.
groups:
  - name: motiond
    rules:
      - alert: MotiondNotTicking
        expr: up{job="motiond"} == 0
        for: 30s
      - alert: MotiondMissingTicks
        expr: rate(motiond_loop_missed_ticks_total[1m]) * motiond_loop_period_seconds > 0.01
        for: 2m
        annotations: {summary: "Over 1% of ticks are missed; run motiond doctor"}
      - alert: MotiondFault
        expr: motiond_state{state="fault"} == 1
        annotations: {summary: "motiond status gives the cause"}
      - alert: MotiondBusLosingReplies
        expr: rate(motiond_bus_missing_replies_total[1m]) / rate(motiond_bus_cycle_seconds_count[1m]) > 0.01
        for: 2m
        annotations: {summary: "Check the cables and power of the bus {{ $labels.bus }}"}
      - alert: MotiondLogLosingEntries
        expr: delta(motiond_log_missed_entries[1m]) > 0 or motiond_log_writer_up == 0
        annotations: {summary: "Check the disk, and logs.budget"}
