# Push the image to your registry, name it below, and `kubectl apply -f deploy/kubernetes.yaml`.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: variate
  labels: {app: variate}
spec:
  selector:
    matchLabels: {app: variate}
  strategy:
    rollingUpdate: {maxUnavailable: 0}
  template:
    metadata:
      labels: {app: variate}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30 # over VARIATE_DRAIN_SECONDS + VARIATE_GRACE_SECONDS + 2
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: variate
          image: variate:1.0.0
          ports:
            - {name: http, containerPort: 8000}
            - {name: metrics, containerPort: 9090}
          env:
            # With no CPU limit, the default would be all of the node's cores.
            - {name: VARIATE_THREADS, value: "2"}
            - {name: VARIATE_DRAIN_SECONDS, value: "5"}
            # A scrape by annotation cannot send a key. The Service leaves this port out.
            - {name: VARIATE_METRICS_PORT, value: "9090"}
            - name: VARIATE_API_KEYS
              valueFrom:
                secretKeyRef: {name: variate, key: api-keys, optional: true}
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {memory: 2Gi}
          startupProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 1
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
      volumes:
        - name: scratch
          emptyDir: {sizeLimit: 64Mi}
---
apiVersion: v1
kind: Service
metadata:
  name: variate
  labels: {app: variate}
spec:
  selector: {app: variate}
  ports:
    - {name: http, port: 8000, targetPort: http}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: variate
  labels: {app: variate}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: variate}
  minReplicas: 2
  maxReplicas: 20
  metrics:
    - type: Resource
      resource:
        name: cpu
        # One process sends on one core, so a pod is full well before both of its cores are.
        target: {type: Utilization, averageUtilization: 40}
