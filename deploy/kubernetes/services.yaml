apiVersion: apps/v1
kind: Deployment
metadata: {name: accounts}
spec:
  replicas: 2
  selector: {matchLabels: {app: accounts}}
  template:
    metadata:
      labels: {app: accounts}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9100"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: databases, secret: {secretName: citygate-utility-databases, optional: true}}
      containers:
        - name: accounts
          image: citygate
          args: [run, accounts, --host, 0.0.0.0]
          envFrom: [{configMapRef: {name: citygate}}, {secretRef: {name: citygate}}]
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: tmp, mountPath: /tmp}, {name: databases, mountPath: /etc/citygate/databases}]
          resources: {requests: {cpu: 500m, memory: 384Mi}, limits: {memory: 768Mi}}
          ports: [{name: http, containerPort: 8000}, {name: metrics, containerPort: 9100}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 3, failureThreshold: 100}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
      terminationGracePeriodSeconds: 60
---
apiVersion: v1
kind: Service
metadata: {name: accounts}
spec: {selector: {app: accounts}, ports: [{name: http, port: 8000}]}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: metering}
spec:
  selector: {matchLabels: {app: metering}}
  template:
    metadata:
      labels: {app: metering}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9100"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: databases, secret: {secretName: citygate-utility-databases, optional: true}}
      containers:
        - name: metering
          image: citygate
          args: [run, metering, --host, 0.0.0.0]
          envFrom: [{configMapRef: {name: citygate}}, {secretRef: {name: citygate}}]
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: tmp, mountPath: /tmp}, {name: databases, mountPath: /etc/citygate/databases}]
          resources: {requests: {cpu: 500m, memory: 384Mi}, limits: {memory: 768Mi}}
          ports: [{name: http, containerPort: 8000}, {name: metrics, containerPort: 9100}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 3, failureThreshold: 100}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
      terminationGracePeriodSeconds: 60
---
apiVersion: v1
kind: Service
metadata: {name: metering}
spec: {selector: {app: metering}, ports: [{name: http, port: 8000}]}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: rating}
spec:
  selector: {matchLabels: {app: rating}}
  template:
    metadata:
      labels: {app: rating}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9100"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: databases, secret: {secretName: citygate-utility-databases, optional: true}}
      containers:
        - name: rating
          image: citygate
          args: [run, rating, --host, 0.0.0.0]
          envFrom: [{configMapRef: {name: citygate}}, {secretRef: {name: citygate}}]
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: tmp, mountPath: /tmp}, {name: databases, mountPath: /etc/citygate/databases}]
          resources: {requests: {cpu: 500m, memory: 384Mi}, limits: {memory: 768Mi}}
          ports: [{name: http, containerPort: 8000}, {name: metrics, containerPort: 9100}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 3, failureThreshold: 100}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
      terminationGracePeriodSeconds: 60
---
apiVersion: v1
kind: Service
metadata: {name: rating}
spec: {selector: {app: rating}, ports: [{name: http, port: 8000}]}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: budget}
spec:
  selector: {matchLabels: {app: budget}}
  template:
    metadata:
      labels: {app: budget}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9100"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: databases, secret: {secretName: citygate-utility-databases, optional: true}}
      containers:
        - name: budget
          image: citygate
          args: [run, budget, --host, 0.0.0.0]
          envFrom: [{configMapRef: {name: citygate}}, {secretRef: {name: citygate}}]
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: tmp, mountPath: /tmp}, {name: databases, mountPath: /etc/citygate/databases}]
          resources: {requests: {cpu: 500m, memory: 384Mi}, limits: {memory: 768Mi}}
          ports: [{name: http, containerPort: 8000}, {name: metrics, containerPort: 9100}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 3, failureThreshold: 100}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
      terminationGracePeriodSeconds: 60
---
apiVersion: v1
kind: Service
metadata: {name: budget}
spec: {selector: {app: budget}, ports: [{name: http, port: 8000}]}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: payments}
spec:
  selector: {matchLabels: {app: payments}}
  template:
    metadata:
      labels: {app: payments}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9100"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: databases, secret: {secretName: citygate-utility-databases, optional: true}}
      containers:
        - name: payments
          image: citygate
          args: [run, payments, --host, 0.0.0.0]
          envFrom: [{configMapRef: {name: citygate}}, {secretRef: {name: citygate}}]
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: tmp, mountPath: /tmp}, {name: databases, mountPath: /etc/citygate/databases}]
          resources: {requests: {cpu: 500m, memory: 384Mi}, limits: {memory: 768Mi}}
          ports: [{name: http, containerPort: 8000}, {name: metrics, containerPort: 9100}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 3, failureThreshold: 100}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
      terminationGracePeriodSeconds: 60
---
apiVersion: v1
kind: Service
metadata: {name: payments}
spec: {selector: {app: payments}, ports: [{name: http, port: 8000}]}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: gas-cost}
spec:
  replicas: 2
  selector: {matchLabels: {app: gas-cost}}
  template:
    metadata:
      labels: {app: gas-cost}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9100"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: databases, secret: {secretName: citygate-utility-databases, optional: true}}
      containers:
        - name: gas-cost
          image: citygate
          args: [run, gas_cost, --host, 0.0.0.0]
          envFrom: [{configMapRef: {name: citygate}}, {secretRef: {name: citygate}}]
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: tmp, mountPath: /tmp}, {name: databases, mountPath: /etc/citygate/databases}]
          resources: {requests: {cpu: 500m, memory: 384Mi}, limits: {memory: 768Mi}}
          ports: [{name: http, containerPort: 8000}, {name: metrics, containerPort: 9100}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 3, failureThreshold: 100}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
      terminationGracePeriodSeconds: 60
---
apiVersion: v1
kind: Service
metadata: {name: gas-cost}
spec: {selector: {app: gas-cost}, ports: [{name: http, port: 8000}]}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: console}
spec:
  replicas: 2
  selector: {matchLabels: {app: console}}
  template:
    metadata:
      labels: {app: console}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9100"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: databases, secret: {secretName: citygate-utility-databases, optional: true}}
      containers:
        - name: console
          image: citygate
          args: [run, console, --host, 0.0.0.0]
          envFrom: [{configMapRef: {name: citygate}}, {secretRef: {name: citygate}}]
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: tmp, mountPath: /tmp}, {name: databases, mountPath: /etc/citygate/databases}]
          resources: {requests: {cpu: 500m, memory: 384Mi}, limits: {memory: 768Mi}}
          ports: [{name: http, containerPort: 8000}, {name: metrics, containerPort: 9100}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 3, failureThreshold: 100}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
      terminationGracePeriodSeconds: 60
---
apiVersion: v1
kind: Service
metadata: {name: console}
spec: {selector: {app: console}, ports: [{name: http, port: 8000}]}
