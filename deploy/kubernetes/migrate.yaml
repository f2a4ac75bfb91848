# Delete the finished job before applying a new release: a job's image cannot change.
apiVersion: batch/v1
kind: Job
metadata: {name: migrate}
spec:
  ttlSecondsAfterFinished: 600
  template:
    spec:
      restartPolicy: OnFailure
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: databases, secret: {secretName: citygate-utility-databases, optional: true}}
      containers:
        - name: migrate
          image: citygate
          args: [migrate]
          envFrom: [{configMapRef: {name: citygate}}, {secretRef: {name: citygate}}]
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: tmp, mountPath: /tmp}, {name: databases, mountPath: /etc/citygate/databases}]
          resources: {requests: {cpu: 500m, memory: 384Mi}, limits: {memory: 768Mi}}
