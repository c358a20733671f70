apiVersion: apps/v1
kind: Deployment
metadata:
  name: joist-worker
spec:
  replicas: 2
  selector:
    matchLabels: {app: joist-worker}
  template:
    metadata:
      labels: {app: joist-worker}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: worker
          image: joist
          args: [worker, /etc/joist/cluster.yaml, --metrics, ":9464", --log-format, json]
          envFrom:
            - configMapRef: {name: joist-environment}
          env:
            - {name: NATS_USER, value: worker}
            - name: NATS_PASSWORD
              valueFrom:
                secretKeyRef: {name: joist-nats, key: NATS_WORKER_PASSWORD}
          ports:
            - {name: metrics, containerPort: 9464}
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 10
            failureThreshold: 6
          resources:
            limits: {cpu: "4", memory: 8Gi} # Joist takes its threads and its budget from these
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: pipeline, mountPath: /etc/joist}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - name: pipeline
          configMap: {name: joist-pipeline}
        - name: scratch
          emptyDir: {}
