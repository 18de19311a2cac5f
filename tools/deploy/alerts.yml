# Prometheus rules for one cluster. Scrape every master and worker; only the leader
# has the metrics of the whole cluster.
groups:
  - name: varve-data
    rules:
      - alert: VarveFilesLost
        expr: max(varve_unpersisted_files{state="lost"}) > 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $value }} files have a block that no live worker has. Bring that worker back."}
      - alert: VarvePersistsFailing
        expr: max(varve_unpersisted_files{state="failing"}) > 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "{{ $value }} files cannot be persisted. The master's page /work says why."}
      - alert: VarvePersistsLate
        expr: max(varve_unpersisted_age_seconds) > 600
        labels: {severity: warning}
        annotations: {summary: "A file has waited {{ $value | humanizeDuration }} to be persisted."}
      - alert: VarveBlocksDamaged
        expr: increase(varve_worker_bad_blocks_total[1h]) > 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} has found damaged blocks. Check its devices."}
  - name: varve-health
    rules:
      - alert: VarveNoLeader
        expr: absent(varve_master_leader == 1)
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "No master leads, so nothing is served."}
      - alert: VarveMasterUnavailable
        expr: max(varve_cluster_masters{state="unavailable"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $value }} masters are unavailable. Run fsadmin journal quorum info."}
      - alert: VarveWorkersMissing
        expr: sum(varve_cluster_workers{state="silent"} or varve_cluster_workers{state="lost"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $value }} workers do not answer."}
      - alert: VarveDirInTrouble
        expr: max(varve_cluster_troubled_dirs) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $value }} dirs have failed, or are on a full device."}
      - alert: VarveCertificateExpiring
        expr: varve_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        labels: {severity: warning}
        annotations: {summary: "The certificate of {{ $labels.instance }} ends within two weeks."}
      - alert: VarveLookupsSlow
        expr: histogram_quantile(0.99, sum by (le) (rate(varve_rpc_duration_seconds_bucket{call="Master:stat"}[5m]))) > 0.25
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "One stat in a hundred takes over {{ $value | humanizeDuration }}."}
      - alert: VarveCacheMissing
        expr: sum(rate(varve_cluster_read_bytes_total{source="ufs"}[1h])) > 0.8 * sum(rate(varve_cluster_read_bytes_total{source!="ufs"}[1h]))
        for: 6h
        labels: {severity: info}
        annotations: {summary: "Most reads go to an under-store. The cache may be too small."}
