# Brings the lake up to date every hour. To follow the input, make this a Deployment with one replica
# and the Recreate strategy, and add --follow.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: joist-run
spec:
  schedule: "0 * * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      # While a run lasts, no other starts. Raise this if one epoch can take longer than six hours.
      activeDeadlineSeconds: 21600
      backoffLimit: 3
      podFailurePolicy:
        rules:
          - action: FailJob # a wrong config would fail again
            onExitCodes: {operator: In, values: [2]}
      template:
        metadata:
          labels: {app: joist-run}
          annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          securityContext: {runAsNonRoot: true, seccompProfile: {type: RuntimeDefault}}
          containers:
            - name: coordinator
              image: joist
              args: [run, /etc/joist/cluster.yaml, --metrics, ":9464", --log-format, json]
              envFrom:
                - configMapRef: {name: joist-environment}
                - secretRef: {name: joist-s3, optional: true}
              env:
                - {name: NATS_USER, value: coordinator}
                - name: NATS_PASSWORD
                  valueFrom:
                    secretKeyRef: {name: joist-nats, key: NATS_COORDINATOR_PASSWORD}
              ports:
                - {name: metrics, containerPort: 9464}
              resources:
                limits: {cpu: "4", memory: 8Gi}
              securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
              volumeMounts:
                - {name: pipeline, mountPath: /etc/joist}
                - {name: scratch, mountPath: /tmp}
          volumes:
            - name: pipeline
              configMap: {name: joist-pipeline}
            - name: scratch
              emptyDir: {}
